// The panels of a cell with currents: its resource, yield, tide, exceedance and prediction.

import { chart } from "./chart.js";
import { constituents } from "./constituents.js";
import { designPanels } from "./design.js";
import { facts, html, muted, number, panel, percent, powerDigits, spoken, within } from "./dom.js";
import { predictedCurrent } from "./prediction.js";

const NO_FIT = {
  "no data": "Nothing was measured here",
  "too short": "The record here is too short for a tide",
  "too few samples": "There are too few samples here for a tide",
  aliased: "The times of the samples here cannot tell the tides apart",
  constant: "The velocity here never changes",
  dries: "This cell dries, so it has no tide",
  species: "Too short for a year's figures",
};
const NO_YIELD = {
  "not measured": "too little of its rotor's disc was measured",
  "not placed": "the bed or the surface is not known",
  "does not fit": "its rotor does not fit in this depth",
  "no tidal fit": "the levels of its rotor have no tide",
};

export function currentPanels(source, cell, context) {
  const status = source.meaning("tides/fit_status", cell.fit_status[0]);
  const hasTide = status === "fitted" || Number.isFinite(cell.power_density[0]); // its own, or by a tie
  return [
    resource(source, cell, status, hasTide),
    ["fitted", "species"].includes(status) && constituents(source, cell),
    exceedance(source, cell, context.width),
    hasTide && (context.outOfWater ? noPrediction(context.outOfWater) : predictedCurrent(cell, context)),
    designPanels(source, cell, context),
  ];
}

function noPrediction(where) {
  return html("div", { class: "panel", id: "prediction" }, html("h3", {}, "No prediction here"),
    muted(`The centre of this level is ${where}. Its samples came from a deeper part of the cell, or from `,
      "another stage of the tide. Choose a level that lies in the water."));
}

function resource(source, cell, status, fitted) {
  const shown = (name, digits, units) => Number.isFinite(cell[name][0])
    && `${within(cell[name][0], cell[`${name}_ci`]?.[0], digits)}${units}`;
  const mapped = source.has("evidence");
  const lacking = mapped ? `No estimate here: ${source.meaning("evidence/map_status", cell.map_status[0])}`
    : NO_FIT[status] ?? spoken(status);
  const { period } = source.attributes("resource");
  const [power, peak] = [cell.hold_out_power_error?.[0], cell.hold_out_peak_error?.[0]];
  const turbines = source.axes.turbine ?? [];
  return html("div", { class: "panel", id: "resource" },
    html("h3", {}, fitted ? `As predicted for ${period}` : lacking),
    facts([
      ["Power density", shown("power_density", powerDigits(cell.power_density[0]), " W/m²")],
      ["Mean speed", shown("speed_mean", 2, " m/s")],
      ["Speed, 95th percentile", shown("speed_p95", 2, " m/s")],
      ["Greatest speed", shown("speed_max", 2, " m/s")],
      ["Principal axis, from north", shown("principal_axis", 0, "°")],
    ]),
    fitted && source.has("tie") && !(power >= 0)
      && muted(`Its record is short, so it is tied to ${source.attributes("tie").reference}.`),
    fitted && power >= 0 && muted("Fitted to two thirds of its record, this column's tide predicts the rest to ",
      `${percent(power, 1)} in energy and ${percent(peak, 1)} in peak speed.`),
    fitted && html("h3", {}, mapped ? "What it rests on" : "As sampled"),
    facts(mapped ? [
      ["Nearest measurement", shown("measurement_distance", 0, " m")],
      ["Share from measurements", cell.measured_share[0] >= 0 && percent(cell.measured_share[0])],
    ] : [
      ["Power density of the samples", shown("observed_power_density", powerDigits(cell.observed_power_density[0]), " W/m²")],
      ["Mean speed of the samples", shown("observed_speed_mean", 2, " m/s")],
      ["Greatest speed of the samples", shown("observed_speed_max", 2, " m/s")],
      ["Good samples", shown("samples", 0, "")],
    ]),
    turbines.map((name, n) => [html("h3", {}, `One ${name} in this column`), yieldOf(source, cell, n)]),
    muted(fitted && "± is a 95% interval. ", !mapped && "The samples' figures include weather, but only of the times sampled.",
      cell.annual_energy_p50?.some(Number.isFinite)
        && " P50 and P90 are net of losses, and P90 is exceeded nine times in ten. Wakes are not counted."));
}

function yieldOf(source, cell, n) {
  if (!Number.isFinite(cell.annual_energy_p50[n])) {
    const status = source.meaning("turbines/turbine_status", cell.turbine_status[n]);
    return muted(`It has no yield here: ${NO_YIELD[status] ?? status}.`);
  }
  const energy = (name) => `${number(cell[name][n], cell[name][n] < 100 ? 1 : 0)} MWh`;
  return facts([
    ["A year's P50", energy("annual_energy_p50")],
    ["A year's P90", energy("annual_energy_p90")],
    ["P90 of its life's mean year", energy("lifetime_energy_p90")],
    ["Gross, before losses", energy("annual_energy_gross")],
    ["Capacity factor", percent(cell.capacity_factor[n], 1)],
  ]);
}

function exceedance(source, cell, width) {
  const predicted = cell.exceedance.some(Number.isFinite);
  const [shares, { speed }] = [predicted ? cell.exceedance : cell.observed_exceedance, source.axes];
  if (!shares?.some((share) => share > 0)) return null;
  const end = Math.max(2, shares.findLastIndex((share) => share > 0) + 2);
  const over = (limit) => shares[speed.findIndex((each) => Math.abs(each - limit) < 1e-6)];
  const said = [0.5, 1, 2].filter((limit) => over(limit) >= 0.005).slice(-2)
    .map((limit) => `${limit} m/s for ${percent(over(limit))}`);
  const line = { x: speed.slice(0, end), y: shares.slice(0, end).map((share) => 100 * share), area: true };
  return panel("exceedance", predicted ? "Exceedance" : "Exceedance, as sampled",
    chart(width, { name: "Speed (m/s)" }, { name: "Time at or above (%)", zero: true }, [line]),
    said.length > 0 && muted(`It reaches ${said.join(" and ")} of the time.`));
}
