// What can be mapped, and its colours.

import { html, number, ticks } from "./dom.js";

export const NO_VALUE = [223, 228, 231];

const SPEED = { units: "m/s", colours: "speed" };
const POWER = { units: "W/m²", colours: "matter" };

export function layersOf(source) {
  const m2 = source.constituents.indexOf("M2");
  const all = [
    { name: "Power density", variable: "resource/power_density", ...POWER },
    {
      name: "95% interval of power density", variable: "resource/power_density_ci",
      over: "resource/power_density", units: "%", colours: "amp",
    },
    { name: "Mean speed", variable: "resource/speed_mean", ...SPEED },
    { name: "Speed, 95th percentile", variable: "resource/speed_p95", ...SPEED },
    { name: "Greatest speed", variable: "resource/speed_max", ...SPEED },
    m2 >= 0 && { name: "M2 semi-major axis", variable: "tides/semi_major", at: { constituent: m2 }, ...SPEED },
    ...source.turbines.map((name, turbine) => ({
      name: `Annual energy of ${name}`, variable: "turbines/annual_energy_p50", at: { turbine },
      units: "MWh", colours: "tempo",
    })),
    ...source.has("evidence") ? [
      { name: "Distance to a measurement", variable: "evidence/measurement_distance", units: "m", colours: "dense" },
      { name: "Share from measurements", variable: "evidence/measured_share", units: "of 1", colours: "dense" },
    ] : [
      { name: "Power density of the samples", variable: "resource/observed_power_density", ...POWER },
      { name: "Good samples", variable: "tides/samples", units: "count", colours: "dense" },
    ],
  ];
  return all.filter((layer) => layer && source.has(layer.variable));
}

export async function readLayer(source, layer, at) {
  const names = [layer.variable, layer.over].filter(Boolean);
  const [values, base] = await Promise.all(names.map((name) => source.read(name, { ...at, ...layer.at })));
  if (base) return values.map((value, n) => 100 * value / base[n]);
  return layer.units === "count" ? values.map((count) => (count > 0 ? count : NaN)) : values;
}

/** A round value above all but the last few, which would otherwise take most of the colours. */
export function topOf(...arrays) {
  const sorted = Float64Array.from(arrays.flatMap((values) => [...values.filter(Number.isFinite)])).sort();
  const high = sorted[Math.ceil(0.99 * (sorted.length - 1))];
  if (!(high > 0)) return 0;
  const { step } = ticks(0, high, 12);
  return step * Math.ceil(high / step);
}

/** From a value to its red, green and blue. */
export function colourScale(stops, top) {
  const shades = Array.from({ length: 256 }, (_, n) => {
    const place = n / 255 * (stops.length - 1);
    const [low, high] = [stops[Math.floor(place)], stops[Math.ceil(place)]];
    return low.map((part, k) => Math.round(part + (high[k] - part) * (place % 1)));
  });
  return (value) => (Number.isFinite(value)
    ? shades[Math.max(0, Math.min(255, Math.round(255 * value / (top || 1))))] : NO_VALUE);
}

export function legend(layer, stops, top) {
  const missing = html("span", {}, html("span", { class: "swatch" }), "No value");
  const name = html("span", {}, `${layer.name} (${layer.units})`);
  if (!top) return [name, missing];
  const { values, digits } = ticks(0, top, 5);
  const background = `linear-gradient(to right, ${stops.map((rgb) => `rgb(${rgb})`)})`;
  const marks = values.map((value) =>
    html("span", { style: { left: `${100 * value / top}%` } }, number(value, digits)));
  const scale = html("div", { class: "scale" },
    html("div", { class: "bar", style: { background } }), html("div", { class: "ticks" }, marks));
  return [name, scale, missing];
}
