// A mooring's turbulence and design conditions at one height.

import { chart } from "./chart.js";
import { facts, muted, number, panel, scientific, table, within } from "./dom.js";

const STREAMS = ["All", "Flood", "Ebb"]; // in the order of the atlas's `stream`
const SUMMARY = "turbulence_by_stream";

export function designPanels(source, cell, context) {
  const fast = cell[`${SUMMARY}/turbulence_intensity`] && [
    turbulence(source, cell, context), spectra(source, cell, context), dissipation(source, cell, context),
  ];
  return [cell.astronomical_speed_max && conditions(source, cell), fast];
}

function conditions(source, cell) {
  const row = (label, name, digits, first = 0) => [label, ...STREAMS.map((_, stream) =>
    within(cell[name][first + stream], cell[`${name}_ci`]?.[first + stream], digits))];
  const rows = [
    row("Greatest astronomical current (m/s)", "astronomical_speed_max", 2),
    ...source.axes.return_period.flatMap((years, n) => [
      row(`${years}-year speed (m/s)`, "return_speed", 2, n * STREAMS.length),
      row(`${years}-year gust (m/s)`, "return_gust", 2, n * STREAMS.length),
    ]),
    row("Greatest gust measured (m/s)", "gust_speed_max", 2),
    row("Greatest orbital velocity of waves (m/s)", "wave_orbital_velocity_max", 2),
    row("Mean shear (1/s)", "shear", 3),
    row("Veer (°/m)", "veer", 2),
  ].filter(([, ...values]) => values.some((text) => text !== "–"));
  const lacking = source.axes.return_period.filter((_, n) => !Number.isFinite(cell.return_speed[n * STREAMS.length]));
  return rows.length > 0 && panel("design", "Design conditions at this level", table(["Figure", ...STREAMS], rows),
    lacking.length > 0 && muted(`The record does not support a return period of ${lacking.join(" or ")} years.`));
}

function turbulence(source, cell, { width }) {
  const [intensity, margin] = ["", "_ci"].map((end) => 100 * cell[`${SUMMARY}/turbulence_intensity${end}`][0]);
  const speeds = source.axes.speed_class;
  const { slack_speed: slack } = source.attributes("design");
  const line = (name, path) => ({ name, x: speeds, y: speeds.map((speed, n) => (speed >= slack ? 100 * cell[path][n] : NaN)) });
  const known = (name, write) => Number.isFinite(cell[name][0]) && write(cell[name][0]);
  return Number.isFinite(intensity) && panel("turbulence", "Turbulence at this level",
    facts([
      ["Turbulence intensity", `${within(intensity, margin, 1)}%`],
      ["Integral length", known("integral_length_scale", (metres) => `${number(metres, 1)} m`)],
      ["Kinetic energy", known("tke", (energy) => `${number(energy, 4)} m²/s²`)],
      ["Dissipation", known("dissipation_spectral", (rate) => `${scientific(rate)} m²/s³`)],
    ]),
    chart(width, { name: "Mean speed (m/s)" }, { name: "Intensity (%)", zero: true }, [
      line("Mean", "design/turbulence_intensity"),
      { ...line("Characteristic", "design/characteristic_intensity"), dashed: true },
    ]),
    muted("These leave out slack water, noise and waves. The characteristic value is the mean plus 1.29 standard deviations."));
}

function spectra(source, cell, { width }) {
  const x = source.axes.frequency;
  const names = { u: "Along the flow", v: "Across it", w: "Vertical" };
  const lines = Object.entries(names).map(([part, name]) => ({ name, x, y: cell[`spectrum_${part}`].slice(0, x.length) }));
  const drawn = chart(width, { name: "Frequency (Hz)", log: true }, { name: "Density (m²/s² per Hz)", log: true }, lines);
  return drawn && panel("spectra", "Velocity spectra at this level", drawn, muted("The instrument's noise is taken off."));
}

function dissipation(source, cell, { width }) {
  const names = {
    dissipation_spectral: "Dissipation, by the spectrum",
    dissipation_structure: "By the structure function",
    production: "Production",
  };
  const y = Array.from(source.centres);
  const lines = Object.entries(names).map(([key, name]) => ({ name, y, x: y.map((_, level) => cell.at(`${SUMMARY}/${key}`, level)[0]) }));
  const drawn = y.length > 1 && chart(width, { name: "Rate (m²/s³)", log: true }, { name: "Height (m)" }, lines);
  return drawn && panel("dissipation", "Dissipation through the water", drawn);
}
