// A layer's values, and its colours.

import { html, muted, number, scientific, ticks } from "./dom.js";

export const NO_VALUE = [223, 228, 231];
const DECADES = 3; // of a logarithmic scale
const SHAPES = { circle: "circles are moorings", square: "squares are a survey's stations", triangle: "triangles are gauges", diamond: "diamonds are other sources" };

export async function readLayer(source, layer, at) {
  const names = [layer.variable, layer.over].filter(Boolean);
  const [values, base] = await Promise.all(names.map((name) => source.read(name, { ...at, ...layer.at })));
  return values.map((value, n) => (layer.count && !(value > 0) ? NaN : (layer.scaled ?? 1) * value / (base?.[n] ?? 1)));
}

/** A round value above all but the last few, which would otherwise take most of the colours. */
export function topOf(...arrays) {
  const sorted = Float64Array.from(arrays.flatMap((values) => [...values.filter(Number.isFinite)])).sort();
  const high = sorted[Math.ceil(0.99 * (sorted.length - 1))];
  if (!(high > 0)) return 0;
  const { step } = ticks(0, high, 12);
  return step * Math.ceil(high / step);
}

/** How far along its scale a value lies, from 0 to 1. */
function shareOf({ top, log }, value) {
  const share = value / (top || 1);
  return Math.max(0, Math.min(1, log && share > 0 ? 1 + Math.log10(share) / DECADES : share));
}

/** From a value to its red, green and blue. */
export function colourScale(stops, layer) {
  const shades = Array.from({ length: 256 }, (_, n) => {
    const place = n / 255 * (stops.length - 1);
    const [low, high] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
    return low.map((part, k) => Math.round(part + (high[k] - part) * (place % 1)));
  });
  const { top, log } = layer;
  return (value) => (Number.isFinite(value) ? shades[Math.round(255 * shareOf({ top, log }, value))] : NO_VALUE);
}

/** `marked` has each mark's value. */
export function legend(layer, stops, marks, marked) {
  const missing = html("span", {}, html("span", { class: "swatch" }), "No value");
  const name = html("span", {}, `${layer.name} (${layer.units})`);
  const shapes = Object.keys(SHAPES).filter((shape) => marks.some((mark) => mark.shape === shape));
  const key = marks.length > 1 ? muted(`On the map, ${shapes.map((shape) => SHAPES[shape]).join(", ")}.`,
    marked.some(Number.isFinite) && " One that has this layer takes the colour of its nearest level.") : "";
  if (!layer.top) return [name, missing, key];
  const { values, digits } = ticks(0, layer.top, 5);
  const powers = Array.from({ length: DECADES }, (_, n) => 10 ** (Math.floor(Math.log10(layer.top)) - n));
  const background = `linear-gradient(to right, ${stops.map((rgb) => `rgb(${rgb})`)})`;
  const labels = (layer.log ? powers : values).map((value) => html("span", { style: { left: `${100 * shareOf(layer, value)}%` } },
    layer.log ? scientific(value).replace("1.0×", "") : number(value, digits)));
  const scale = html("div", { class: "scale" },
    html("div", { class: "bar", style: { background } }), html("div", { class: "ticks" }, labels));
  return [name, scale, missing, key];
}
