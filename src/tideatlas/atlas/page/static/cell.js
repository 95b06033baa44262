// All that the page says of the chosen cell, and then of its source as a whole.

import { chart } from "./chart.js";
import { constituents } from "./constituents.js";
import { currentPanels } from "./currents.js";
import { facts, html, latitude, longitude, muted, number, panel, percent, scientific, table, titledTable, within } from "./dom.js";
import { predictedLevel } from "./prediction.js";

/** `context` has the `width` of a chart, and the prediction's `from` and `startAt`. */
export function describeCell(source, column, z, cell, context) {
  const water = source.surface[column] - source.bed[column];
  const outOfWater = z < source.bed[column] ? "under the bed" : z > source.surface[column] && "above the surface";
  const panels = { currents: currentPanels, gauge: gaugePanels, stations: stationPanels, drifts: driftPanels }[source.holds];
  const name = source.axes.station?.[column];
  return [
    html("h2", {}, name && `${name}: `, `${latitude(source.lat[column])}, ${longitude(source.lon[column])}`),
    muted(source.levelName(column, z), water > 0 && `, in ${number(water)} m of water`),
    html("div", { class: "pair" }, panels(source, cell, { ...context, outOfWater, astronomy: source.description.astronomy })),
  ];
}

export function describeSource(source, name, width) {
  const { notes, tables, charts } = source.description;
  const drawn = charts.map(({ title, x, y, lines }) => html("div", { class: "panel" }, html("h3", {}, title),
    chart(width, x === "time" ? { name: "Time (UTC)", time: true } : { name: x }, { name: y }, lines)));
  const whole = [...tables.map((each) => html("div", { class: "panel" }, titledTable(each))), ...drawn];
  return {
    notes: notes.map(({ finding, remedy }) => html("p", { class: "notice" }, finding,
      remedy && html("span", { class: "remedy" }, html("b", {}, " For whoever makes the atlas: "), remedy))),
    whole: whole.length ? [html("h2", {}, `More from ${name}`), html("div", { class: "pair" }, whole)] : [],
  };
}

function gaugePanels(source, cell, context) {
  const status = source.meaning("tides/fit_status", cell.fit_status[0]);
  if (status !== "fitted") return panel("resource", `This gauge has no tide that predicts: ${status}`);
  return [predictedLevel(cell, context), constituents(source, cell)];
}

function stationPanels(source, { energy_ratio: [ratio], energy_ratio_ci: [margin], long_term_error: [spread], rank, surveys }) {
  if (!Number.isFinite(ratio)) return panel("resource", "This station has no energy at this height");
  return panel("resource", `Against the station ${source.about.reference}`,
    facts([
      ["Ratio of energy, in the tides surveyed", within(ratio, margin, 2)],
      ["Ratio of energy, for any tide", Number.isFinite(spread) && within(ratio, spread, 2)],
      ["Rank", `${number(rank[0])} of ${source.axes.station.length}`],
      ["Tides surveyed", number(surveys[0])],
    ]),
    muted("± is a 95% interval."));
}

function driftPanels(source, cell) {
  const share = (values, n) => (Number.isFinite(values?.[n]) ? percent(values[n], 1) : "–");
  const rows = source.description.states.map((name, n) => cell.samples[n] > 0 && [
    name, within(cell.speed[n], cell.speed_ci[n], 2), share(cell.relative_deficit, n), share(cell.turbulence_intensity, n),
    scientific(cell.dissipation_structure?.[n]), number(cell.samples[n]),
  ]).filter(Boolean);
  if (!rows.length) return panel("resource", "No drift passed through this cell");
  const header = ["Condition", "Speed (m/s)", "Deficit", "Intensity", "Dissipation (m²/s³)", "Pings"];
  return panel("resource", "The flow in this cell", table(header, rows),
    muted("The deficit is the baseline's velocity less this one, over the inflow. ± is a 95% interval."));
}
