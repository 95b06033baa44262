// The marks that stand for moorings, gauges, surveys and other sources on the map.

import { INK } from "./cells.js";

const RADIUS = 6.5;
// The number of corners, and the angle of the first.
const SHAPES = { circle: [24, 0], square: [4, 45], triangle: [3, -90], diamond: [4, 0] };

/** That of its level nearest to a place's; NaN if it lacks the layer. */
export function valueOfMark({ values, heights, surface }, layer, { depth, z }) {
  const own = values[layer.name] ?? [];
  const fromDepth = (surface ?? NaN) - depth;
  const wanted = Number.isFinite(fromDepth) ? fromDepth : z;
  const apart = (level) => Math.abs(heights[level] - wanted) || 0;
  const [nearest] = [...own.keys()].filter((level) => own[level] !== null).sort((a, b) => apart(a) - apart(b));
  return own[nearest] ?? NaN;
}

/** Each has a `shape` and a `name`, its place `at`, a `colour` or none, and may be `chosen`. */
export function drawMarks(cells, marks) {
  const { pen } = cells;
  const inOrder = marks.toSorted((a, b) => a.chosen - b.chosen);
  for (const { shape, at: [x, y], colour, chosen } of inOrder) {
    const [corners, start] = SHAPES[shape];
    const radius = RADIUS * (corners < 5 ? 1.15 : 1) * (chosen ? 1.3 : 1);
    pen.beginPath();
    for (let n = 0; n < corners; n++) {
      const angle = (start / 180 + 2 * n / corners) * Math.PI;
      pen.lineTo(x + radius * Math.cos(angle), y + radius * Math.sin(angle));
    }
    pen.closePath();
    Object.assign(pen, { strokeStyle: "#fff", lineWidth: chosen ? 6 : 3.5, lineJoin: "round" }).stroke();
    Object.assign(pen, { fillStyle: colour ? `rgb(${colour})` : "#fff" }).fill();
    Object.assign(pen, { strokeStyle: INK, lineWidth: chosen ? 2.5 : 1.2 }).stroke();
  }
  const taken = marks.map(({ at: [x, y] }) => [x - RADIUS, x + RADIUS, y]);
  for (const { name, at: [x, y] } of inOrder.toReversed()) {
    const { width } = pen.measureText(name);
    const isFree = (left) => left > 0 && left + width < cells.box.width
      && !taken.some(([from, to, level]) => Math.abs(level - y) < 13 && from < left + width && left < to);
    const left = [x + 12, x - 12 - width].find(isFree);
    if (left === undefined) continue;
    cells.label(name, left, y, "left", INK);
    taken.push([left, left + width, y]);
  }
}
