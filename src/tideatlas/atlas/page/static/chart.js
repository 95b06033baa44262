// Lines over two axes.

import { html, number, range, scientific, svg, ticks } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM, HEIGHT] = [58, 16, 10, 40, 230];
const HOUR = 36e5;
const TIME_STEPS = [1, 3, 6, 12, 24, 48, 168, 336, 730.5, 2191.5, 4383, 8766, 17532, 43830, 87660]; // hours
const TINTS = 6;

/**
 * `across` and `up` each have a `name`, and may be `log`, `time` or start from `zero`. Each line has
 * `x` and `y`, and may have a `name`, a `ci`, and be `dashed` or an `area`.
 */
export function chart(width, across, up, given) {
  const lines = given.map((line) => cleaned(line, across, up)).filter((line) => line.y.some(Number.isFinite));
  if (!lines.length) return null;
  const drawn = (line) => line.x.filter((_, n) => Number.isFinite(line.y[n]));
  const reach = (line) => line.y.flatMap((y, n) => (line.ci?.[n] > 0 && !up.log ? [y - line.ci[n], y + line.ci[n]] : y));
  const x = axis(across, lines.flatMap(drawn), LEFT, width - RIGHT, width / 75);
  const y = axis({ rounded: true, ...up }, lines.flatMap(reach), HEIGHT - BOTTOM, TOP, 5);
  const text = (words, at, anchor) => svg("text", { ...at, "text-anchor": anchor }, words);
  const picture = svg("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": `${up.name} against ${across.name}` },
    y.marks.map(([value, words]) => [
      svg("line", { class: "rule", x1: LEFT, x2: width - RIGHT, y1: y.at(value), y2: y.at(value) }),
      text(words, { x: LEFT - 6, y: y.at(value) + 4 }, "end"),
    ]),
    x.marks.map(([value, words]) => [
      svg("line", { class: "rule", x1: x.at(value), x2: x.at(value), y1: TOP, y2: HEIGHT - BOTTOM + 4 }),
      text(words, { x: Math.min(x.at(value), width - 3.4 * words.length), y: HEIGHT - BOTTOM + 17 }, "middle"),
    ]),
    lines.map((line, n) => svg("g", { class: `tint-${n % TINTS}` }, stretches(line).map((rows) => strokes(line, rows, x, y)))),
    text(across.name, { x: (LEFT + width - RIGHT) / 2, y: HEIGHT - 4 }, "middle"),
    text(up.name, { transform: `translate(11 ${(TOP + HEIGHT - BOTTOM) / 2}) rotate(-90)` }, "middle"));
  const key = lines.map((line, n) => line.name
    && html("span", { class: `tint-${n % TINTS}` }, html("span", { class: "swatch" }), line.name));
  return [picture, key.some(Boolean) && html("p", { class: "muted key" }, key)];
}

function cleaned(line, across, up) {
  const usable = (value, { log }) => (Number.isFinite(value) && (!log || value > 0) ? value : NaN);
  const x = Array.from(line.x, (value) => usable(value, across));
  return { ...line, x, y: Array.from(line.y, (value, n) => (Number.isNaN(x[n]) ? NaN : usable(value, up))) };
}

/** The rows of each run that has no gap. */
function stretches({ y }) {
  const runs = [[]];
  y.forEach((value, n) => { if (Number.isFinite(value)) runs.at(-1).push(n); else runs.push([]); });
  return runs.filter((rows) => rows.length);
}

function strokes(line, rows, x, y) {
  const points = (some, value) => some.map((n) => `${x.at(line.x[n]).toFixed(1)},${y.at(value(n)).toFixed(1)}`).join(" ");
  const curve = points(rows, (n) => line.y[n]);
  const edge = (some, side) => points(some, (n) => line.y[n] + side * (line.ci[n] || 0));
  const shaded = line.area ? `${curve} ${points([rows.at(-1), rows[0]], () => 0)}`
    : line.ci && `${edge(rows, 1)} ${edge(rows.toReversed(), -1)}`;
  return [
    shaded && svg("polygon", { class: "area", points: shaded }),
    svg("polyline", { class: `curve${line.dashed ? " dashed" : ""}${rows.length > 500 ? " dense" : ""}`, points: curve }),
    rows.length < 9 && rows.map((n) => svg("circle", { cx: x.at(line.x[n]), cy: y.at(line.y[n]), r: 2.5 })),
  ];
}

/** `at(value)` is its place in the picture, and `marks` are [value, text]. */
function axis({ log, time, zero, rounded }, values, from, to, count) {
  const scaled = log ? Math.log10 : (value) => value;
  let [low, high] = range([...values.map(scaled), zero ? 0 : NaN]);
  if (low === high) high += Math.abs(high) || 1;
  let marks;
  if (time) marks = times(low, high, count);
  else if (log) {
    [low, high] = [Math.floor(low), Math.ceil(high)];
    const step = Math.ceil((high - low) / Math.max(count, 1));
    marks = Array.from({ length: Math.floor((high - low) / step) + 1 }, (_, n) => 10 ** (low + n * step))
      .map((value) => [value, scientific(value).replace("1.0×", "")]);
  } else {
    const { step, digits } = ticks(low, high, count);
    if (rounded) [low, high] = [step * Math.floor(low / step + 1e-6), step * Math.ceil(high / step - 1e-6)];
    marks = [];
    for (let n = Math.ceil(low / step - 1e-6); n <= high / step + 1e-6; n++) marks.push([n * step, number(n * step, digits)]);
  }
  return { marks, at: (value) => from + (to - from) * (scaled(value) - low) / (high - low) };
}

function times(low, high, count) {
  const hours = TIME_STEPS.find((each) => each * HOUR * count >= high - low) ?? TIME_STEPS.at(-1);
  const form = hours < 24 ? { hour: "2-digit", minute: "2-digit" }
    : hours < 700 ? { day: "numeric", month: "short" } : { month: "short", year: "numeric" };
  const marks = [];
  for (let time = Math.ceil(low / HOUR / hours) * hours * HOUR; time <= high; time += hours * HOUR) {
    const own = hours < 24 && time % (24 * HOUR) === 0 ? { day: "numeric", month: "short" } : form;
    // A step of months may fall a day short of the first.
    marks.push([time, new Date(time + (hours > 700 ? 72 * HOUR : 0)).toLocaleString("en-GB", { ...own, timeZone: "UTC" })]);
  }
  return marks;
}
