// The data behind the atlas: each deployment by month, and which rule took what.

import { counted, html, muted, number, percent, table } from "./dom.js";

const LONGEST_UNBROKEN = 240; // months; beyond it a clock was wrong, and empty months are left out
const FIRST_FILES = 20;
const TINTS = 5; // for the rules that took the most; the rest share one

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const share = (count, total) => (count > 0 && count < total / 1000 ? "< 0.1%" : percent(count / (total || 1), 1));
const monthName = (month) =>
  new Date(`${month}-01T00:00Z`).toLocaleDateString("en", { month: "short", year: "numeric", timeZone: "UTC" });

/** `words` has each rule's `rules` in plain words, and those that are `beyond_the_water`. */
export function health(deployments, words) {
  const months = monthsOf(Object.values(deployments));
  return [html("h2", {}, "Data health"), html("div", { class: "panel" },
    Object.entries(deployments).map(([name, each]) => deployment(name, each, months, words)),
    muted("Each bar is a month, against that deployment's fullest. Tap one, or use the arrow keys, for its figures. ",
      "Bins under the bed or over the surface are not counted, and a value that fails several rules is put down to one."))];
}

function monthsOf(deployments) {
  const present = [...new Set(deployments.flatMap((each) => Object.keys(each.months)))].sort();
  const index = (month) => 12 * Number(month.slice(0, 4)) + Number(month.slice(5)) - 1;
  const length = present.length && index(present.at(-1)) - index(present[0]) + 1;
  if (length > LONGEST_UNBROKEN) return present;
  return Array.from({ length }, (_, n) => index(present[0]) + n)
    .map((n) => `${Math.floor(n / 12)}-${String(n % 12 + 1).padStart(2, "0")}`);
}

/** Of some months: their records, their values of the `water`, the `good` ones, and those `lost` by rule. */
function tally(months, { beyond_the_water: beyond }) {
  const lost = {};
  for (const [rule, count] of months.flatMap((month) => Object.entries(month.causes))) {
    if (!beyond.includes(rule)) lost[rule] = (lost[rule] ?? 0) + count;
  }
  const [records, good] = ["records", "good"].map((key) => sum(months.map((month) => month[key])));
  const rules = Object.keys(lost).sort((a, b) => lost[b] - lost[a]);
  return { records, good, lost, rules, water: good + sum(Object.values(lost)) };
}

function deployment(name, about, months, words) {
  const whole = tally(Object.values(about.months), words);
  const own = months.map((month) => ({ month, ...tally([about.months[month] ?? []].flat(), words) }));
  const tint = (rule) => `tint-${Math.min(whole.rules.indexOf(rule), TINTS - 1) + 1}`;
  const files = counted(Object.keys(about.sources).length, "file");
  const entry = (kind, text) => html("span", { class: kind }, html("span", { class: "swatch" }), text);
  return html("div", { class: "deployment" },
    html("div", {}, html("h3", {}, name, html("small", {}, ` ${about.settings.kind}`)),
      muted(`${files}, ${counted(about.records, "record")}`, whole.water > 0 && `, ${share(whole.good, whole.water)} good`)),
    html("div", {}, bars(name, own, tint, words),
      whole.rules.length > 0 && html("p", { class: "muted key" }, entry("tint-0", "Good"),
        whole.rules.map((rule) => entry(tint(rule), `${words.rules[rule]} ${share(whole.lost[rule], whole.water)}`)))),
    details(about, own.filter((each) => each.records), whole.rules, words));
}

function bars(name, months, tint, words) {
  const fullest = Math.max(1, ...months.map((each) => each.water));
  const part = (kind, count) => html("span", { class: kind, style: { height: `${100 * count / fullest}%` } });
  const said = ({ month, records, good, water, lost, rules }) => [
    `${monthName(month)}: ${counted(records, "record")}${water ? `, ${share(good, water)} good` : ""}.`,
    ...rules.map((rule) => `${words.rules[rule]} ${share(lost[rule], water)}.`),
  ].join(" ");
  const readout = html("p", { class: "muted readout" });
  const select = (bar) => {
    for (const other of buttons) other.tabIndex = other === bar ? 0 : -1;
    readout.textContent = bar.ariaLabel;
  };
  const onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    buttons[buttons.indexOf(event.currentTarget) + step]?.focus();
  };
  const chosen = ({ currentTarget }) => select(currentTarget);
  const last = months.findLastIndex((each) => each.records);
  const buttons = months.map((month, n) => html("button", {
    type: "button", "aria-label": said(month), tabindex: n === last ? 0 : -1,
    onfocus: chosen, onclick: chosen, onpointerenter: chosen, onkeydown,
  }, part("tint-0", month.good), month.rules.map((rule) => part(tint(rule), month.lost[rule]))));
  if (last >= 0) select(buttons[last]);
  const ends = [...new Set([months[0], months.at(-1)])].map((each) => each && html("span", {}, monthName(each.month)));
  return [
    html("div", { class: "months", role: "group", "aria-label": `${name} by month` }, buttons),
    html("div", { class: "month-names" }, ends), readout,
  ];
}

function details({ set_aside: setAside, warnings }, months, rules, words) {
  const [files, notes] = [setAside, warnings].map(Object.entries);
  const summary = [
    "Every month as a table",
    files.length && `${counted(files.length, "file")} set aside`,
    notes.length && counted(notes.length, "note"),
  ].filter(Boolean).join(", ");
  const rows = months.map(({ month, records, good, water, lost }) =>
    [monthName(month), number(records), share(good, water), ...rules.map((rule) => (lost[rule] ? share(lost[rule], water) : "–"))]);
  const item = ([file, why]) => html("li", {}, `${file}: ${why}`);
  const list = html("ul", {}, files.slice(0, FIRST_FILES).map(item));
  const showAll = ({ target }) => { list.append(...files.slice(FIRST_FILES).map(item)); target.remove(); };
  return html("details", {}, html("summary", {}, summary),
    table(["Month", "Records", "Good", ...rules.map((rule) => words.rules[rule])], rows), list,
    files.length > FIRST_FILES && html("button", { type: "button", onclick: showAll }, `Show ${number(files.length - FIRST_FILES)} more`),
    html("ul", {}, notes.map(([text, names]) =>
      html("li", {}, `${text} (${names[0]}${names.length > 1 ? ` and ${number(names.length - 1)} more` : ""})`))));
}
