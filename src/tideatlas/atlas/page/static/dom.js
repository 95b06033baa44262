// Building elements and writing numbers. Text only ever becomes text nodes, never markup.

export const byId = (id) => document.getElementById(id);

/** A number stays on the line of its unit, and of its ±. */
const unbroken = (child) =>
  (typeof child === "string" ? child.replace(/(?<=\d) (?=m\b|W\/m|MWh)|(?<=±) /g, "\u00a0") : child);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(node.style, value);
    else if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child || child === 0).map(unbroken));
  return node;
}

export const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const muted = (...text) => html("p", { class: "muted" }, text);

/** A list of [name, value] pairs. Those with no value are left out. */
export const facts = (pairs) => html("dl", { class: "facts" }, pairs.filter(([, value]) => value)
  .map(([name, value]) => [html("dt", {}, name), html("dd", {}, value)]));

export const table = (header, rows) => html("div", { class: "scroll", tabindex: 0 }, html("table", {},
  html("thead", {}, html("tr", {}, header.map((name) => html("th", { scope: "col" }, name)))),
  html("tbody", {}, rows.map((row) => html("tr", {}, row.map((text) => html("td", text.length > 24 ? { class: "prose" } : {}, text)))))));

/** One that was made with the atlas. */
export const titledTable = ({ title, headings, rows, note }) =>
  [title && html("h3", {}, title), table(headings, rows), note && muted(note)];

export const panel = (id, title, ...body) => html("div", { class: "panel", id }, html("h3", {}, title), body);
export const sourceName = (path, { families }) => `${path.split("/")[1]} (${families[path.split("/")[0]].noun})`;

export function number(value, digits = 0) {
  if (!Number.isFinite(value)) return "–";
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value.toLocaleString("en", { ...options, signDisplay: "negative" }).replace("-", "−");
}

export const within = (value, interval, digits) =>
  number(value, digits) + (Number.isFinite(value + interval) ? ` ± ${number(interval, digits)}` : "");

export function scientific(value) {
  if (!Number.isFinite(value)) return "–";
  const [digits, exponent] = value.toExponential(1).split("e");
  const raised = [...String(Number(exponent))].map((sign) => "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".indexOf(sign)]);
  return `${digits.replace("-", "−")}×10${raised.join("")}`;
}

export const powerDigits = (power) => (power < 1 ? 2 : Number(power < 10));
export const percent = (share, digits = 0) => `${number(100 * share, digits)}%`;
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const spoken = (name) => name.replaceAll("_", " ");
export const wrapped = (degrees) => ((degrees % 360) + 540) % 360 - 180;

export const latitude = (lat, digits = 5) => `${Math.abs(lat).toFixed(digits)}° ${lat < 0 ? "S" : "N"}`;
export const longitude = (lon, digits = 5) =>
  `${Math.abs(wrapped(lon)).toFixed(digits)}° ${wrapped(lon) < 0 ? "W" : "E"}`;

/** About `count` round values from `low` to `high`, with the decimals that they need. */
export function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1) || 1;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const values = [];
  for (let n = Math.ceil(low / step - 1e-9); n * step <= high + step * 1e-9; n++) values.push(n * step);
  return { values, step, digits: Math.max(0, -Math.floor(Math.log10(step) + 1e-9)) };
}

/** The least and greatest finite values. */
export function range(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return [low, high];
}
