// All about one cell: its resource, yield, constituents, exceedance and predicted current.

import { curve } from "./chart.js";
import { facts, html, latitude, longitude, muted, number, percent, powerDigits, spoken, table, within } from "./dom.js";
import { covered, DAY, predict } from "./tide.js";

const VARIABLES = {
  resource: [
    "power_density", "power_density_ci", "speed_mean", "speed_mean_ci", "speed_p95", "speed_max",
    "principal_axis", "observed_power_density", "observed_speed_mean", "observed_speed_max",
  ],
  tides: [
    "semi_major", "semi_major_ci", "semi_minor", "inclination", "phase", "phase_ci", "resolution",
    "mean_u", "mean_v", "samples", "fit_status",
  ],
  tide_model: ["friction_exponent", "forcing_amplitude", "forcing_phase", "weight_u", "weight_v"],
  self_test: ["hold_out_power_error", "hold_out_peak_error"],
  evidence: ["map_status", "measurement_distance", "measured_share"],
  distribution: ["speed", "exceedance"],
  turbines: [
    "annual_energy_gross", "annual_energy_p50", "annual_energy_p90", "lifetime_energy_p90",
    "capacity_factor", "turbine_status",
  ],
};
const FIRST_ROWS = 8;
const DAYS_SHOWN = 3;
let start = Math.floor(Date.now() / 36e5) * 36e5; // of the prediction; it stays from cell to cell

export async function readCell(source, column, level) {
  const wanted = Object.entries(VARIABLES).filter(([group]) => source.has(group))
    .flatMap(([group, names]) => names.map((name) => [name, `${group}/${name}`]));
  const values = await Promise.all(wanted.map(([, path]) => source.read(path, source.at(column, level))));
  return Object.fromEntries(wanted.map(([name], n) => [name, values[n]]));
}

/** `width` is that of a chart. */
export function describeCell(source, column, z, cell, astronomy, width) {
  const status = meaning(source, "tides/fit_status", cell.fit_status[0]);
  const water = source.surface[column] - source.bed[column];
  const head = [
    html("h2", {}, `${latitude(source.lat[column])}, ${longitude(source.lon[column])}`),
    muted(source.levelName(column, z), water > 0 && `, in ${number(water)} m of water`),
  ];
  const panels = [resource(source, cell, status)];
  if (["fitted", "species"].includes(status)) panels.push(constituents(source, cell));
  if (hasTide(cell, status)) panels.push(exceedance(cell, width), prediction(cell, astronomy, width));
  return [...head, html("div", { class: "pair" }, panels)];
}

/** Of its own, or by a tie to a reference. */
function hasTide(cell, status) {
  return status === "fitted" || Number.isFinite(cell.power_density[0]);
}

function meaning(source, variable, value) {
  const { flag_values: values, flag_meanings: meanings } = source.attributes(variable);
  return spoken(meanings.split(" ")[values.indexOf(value)] ?? "unknown");
}

function resource(source, cell, status) {
  const shown = (name, digits, units) => Number.isFinite(cell[name][0])
    && `${within(cell[name][0], cell[`${name}_ci`]?.[0], digits)}${units}`;
  const fitted = hasTide(cell, status);
  const mapped = source.has("evidence");
  const lacking = mapped ? `No estimate here: ${meaning(source, "evidence/map_status", cell.map_status[0])}`
    : status === "species" ? "Too short for a year's figures" : `No tidal fit here: ${status}`;
  const { period } = source.attributes("resource");
  const [[power], [peak]] = [cell.hold_out_power_error, cell.hold_out_peak_error];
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
    fitted && power >= 0 && muted(`Fitted to two thirds of its record, this column's tide predicts the rest to `,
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
    source.turbines.length > 0 && [html("h3", {}, "Annual energy in this column"), yields(source, cell)],
    muted(fitted && "± is a 95% interval. ", !mapped && "The samples' figures include weather, but only of the times sampled.",
      source.turbines.length > 0 && " P50 and P90 are net of losses. A year exceeds P90 nine times in ten, and so does the mean of the project's life its own P90. Wakes are not counted."));
}

function yields(source, cell) {
  return table(["Turbine", "P50 (MWh)", "P90 (MWh)", "Capacity factor", "Life's P90", "Gross"], source.turbines.map((name, n) => {
    const status = meaning(source, "turbines/turbine_status", cell.turbine_status[n]);
    if (!Number.isFinite(cell.annual_energy_p50[n])) return [`${name}: ${status}`, ...Array(5).fill("–")];
    const [p50, p90, life, gross] = ["annual_energy_p50", "annual_energy_p90", "lifetime_energy_p90", "annual_energy_gross"]
      .map((variable) => number(cell[variable][n], cell[variable][n] < 100 ? 1 : 0));
    return [name, p50, p90, percent(cell.capacity_factor[n], 1), life, gross];
  }));
}

function constituents(source, cell) {
  const order = [...cell.semi_major.keys()].filter((n) => Number.isFinite(cell.semi_major[n]))
    .sort((a, b) => cell.semi_major[b] - cell.semi_major[a]);
  const inferred = (n) => meaning(source, "tides/resolution", cell.resolution[n]) === "inferred";
  const rows = order.map((n) => [
    source.constituents[n] + (inferred(n) ? " *" : ""),
    within(cell.semi_major[n], cell.semi_major_ci[n], 3), number(cell.semi_minor[n], 3),
    number(cell.inclination[n], 1), within(cell.phase[n], cell.phase_ci[n], 1),
  ]);
  const header = ["Name", "Semi-major (m/s)", "Semi-minor (m/s)", "Inclination (°)", "Phase (°)"];
  const first = table(header, rows.slice(0, FIRST_ROWS));
  const showAll = (event) => { first.replaceWith(table(header, rows)); event.target.remove(); };
  return html("div", { class: "panel", id: "constituents" },
    html("h3", {}, "Constituents"), first,
    muted("Inclination is anticlockwise from east, and phase is the Greenwich lag.",
      order.some(inferred) && " *\u00a0Inferred from a neighbour.",
      order.some((n) => meaning(source, "tides/resolution", cell.resolution[n]) === "species")
        && " The record is short, so each stands for its whole species."),
    rows.length > FIRST_ROWS && html("button", { type: "button", onclick: showAll }, `Show all ${rows.length}`));
}

function exceedance({ speed, exceedance: shares }, width) {
  const end = Math.max(2, shares.findLastIndex((share) => share > 0) + 2);
  const over = (limit) => shares[speed.findIndex((each) => Math.abs(each - limit) < 1e-6)];
  const said = [0.5, 1, 2].filter((limit) => over(limit) >= 0.005).slice(-2)
    .map((limit) => `${limit} m/s for ${percent(over(limit))}`);
  return html("div", { class: "panel", id: "exceedance" },
    html("h3", {}, "Exceedance"),
    curve(width, { values: speed.slice(0, end), name: "Speed (m/s)" },
      { values: shares.slice(0, end).map((share) => 100 * share), name: "Time at or above (%)" }),
    said.length > 0 && muted(`It reaches ${said.join(" and ")} of the time.`));
}

function prediction(cell, astronomy, width) {
  const stamp = (time) => new Date(time).toISOString().slice(0, 16);
  const [first, last] = covered(astronomy);
  const latest = last - DAYS_SHOWN * DAY;
  const body = html("div", {});
  const draw = () => {
    const offsets = Array.from({ length: DAYS_SHOWN * 144 + 1 }, (_, n) => n * DAY / 144);
    const flows = offsets.map((offset) => predict(cell, astronomy, start + offset));
    const speeds = flows.map((flow) => flow.speed);
    const peak = speeds.indexOf(Math.max(...speeds));
    const marks = Array.from({ length: DAYS_SHOWN + 1 }, (_, n) => (Math.ceil(start / DAY) + n) * DAY)
      .filter((time) => time <= start + DAYS_SHOWN * DAY)
      .map((time) => [time - start, new Date(time).toUTCString().slice(5, 11).replace(/^0/, "")]);
    body.replaceChildren(
      curve(width, { values: offsets, name: "Date (UTC)", marks }, { values: speeds, name: "Speed (m/s)" }),
      muted(`It starts at ${number(speeds[0], 2)} m/s towards ${number(flows[0].bearing)}°, and peaks at `,
        `${number(speeds[peak], 2)} m/s on ${stamp(start + offsets[peak]).replace("T", " at ")}. `,
        `This is the tide and mean flow by the ${Number.isFinite(cell.friction_exponent[0]) ? "frictional model" : "harmonic fit"}, without weather.`));
  };
  const onchange = ({ target }) => {
    const time = Date.parse(`${target.value}Z`);
    if (time >= first && time <= latest) { start = time; draw(); } else {
      body.replaceChildren(muted(`Choose a time from ${stamp(first).slice(0, 4)} to ${stamp(latest).slice(0, 4)}.`));
    }
  };
  start = Math.min(start, latest);
  draw();
  const limits = { min: stamp(first), max: stamp(latest), value: stamp(start) };
  return html("div", { class: "panel", id: "prediction" },
    html("div", { class: "head" }, html("h3", {}, "Predicted current"),
      html("label", {}, "From (UTC)", html("input", { type: "datetime-local", ...limits, onchange }))),
    body);
}
