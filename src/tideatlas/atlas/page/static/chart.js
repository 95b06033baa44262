// A curve over two axes that start at zero.

import { number, range, svg, ticks } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM, HEIGHT] = [46, 16, 10, 40, 230];

/** `across` and `up` each have `values` and a `name`. `across` may bring [value, text] `marks`. */
export function curve(width, across, up) {
  const end = range(across.values)[1];
  const rules = ticks(0, range(up.values)[1] || 1, 5);
  const high = rules.step * Math.ceil((range(up.values)[1] || 1) / rules.step - 1e-6);
  const x = (value) => LEFT + (width - LEFT - RIGHT) * value / end;
  const y = (value) => TOP + (HEIGHT - TOP - BOTTOM) * (1 - value / high);
  const text = (words, at, anchor) => svg("text", { ...at, "text-anchor": anchor }, words);
  const round = ticks(0, end, width / 70);
  const marks = across.marks ?? round.values.map((value) => [value, number(value, round.digits)]);
  const points = Array.from(across.values, (value, n) => `${x(value).toFixed(1)},${y(up.values[n]).toFixed(1)}`);
  const levels = Array.from({ length: Math.round(high / rules.step) + 1 }, (_, n) => n * rules.step);
  return svg("svg", { viewBox: `0 0 ${width} ${HEIGHT}`, role: "img", "aria-label": `${up.name} against ${across.name}` },
    levels.map((value) => [
      svg("line", { class: "rule", x1: LEFT, x2: width - RIGHT, y1: y(value), y2: y(value) }),
      text(number(value, rules.digits), { x: LEFT - 6, y: y(value) + 4 }, "end"),
    ]),
    marks.map(([value, words]) => [
      svg("line", { class: "rule", x1: x(value), x2: x(value), y1: TOP, y2: y(0) + 4 }),
      text(words, { x: x(value), y: y(0) + 17 }, "middle"),
    ]),
    svg("polygon", { class: "area", points: [`${x(0)},${y(0)}`, ...points, `${x(end)},${y(0)}`].join(" ") }),
    svg("polyline", { class: "curve", points: points.join(" ") }),
    text(across.name, { x: x(end / 2), y: HEIGHT - 4 }, "middle"),
    text(up.name, { transform: `translate(11 ${y(high / 2)}) rotate(-90)` }, "middle"));
}
