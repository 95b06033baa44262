// The table of a current's or a water level's tidal constants.

import { html, muted, number, table, within } from "./dom.js";

const FIRST_ROWS = 8;

export function constituents(source, cell) {
  const sizes = cell.semi_major ?? cell.amplitude;
  const order = [...sizes.keys()].filter((n) => Number.isFinite(sizes[n])).sort((a, b) => sizes[b] - sizes[a]);
  const is = (resolution) => (n) => !source.has("evidence") // a map's are all scaled from its sources'
    && source.meaning("tides/resolution", cell.resolution[n]) === resolution;
  const shape = (n) => (cell.amplitude ? [within(cell.amplitude[n], cell.amplitude_ci[n], 3)] : [
    within(cell.semi_major[n], cell.semi_major_ci[n], 3), number(cell.semi_minor[n], 3), number(cell.inclination[n], 1),
  ]);
  const rows = order.map((n) => [
    source.axes.constituent[n] + (is("inferred")(n) ? " *" : ""), ...shape(n), within(cell.phase[n], cell.phase_ci[n], 1),
  ]);
  const sized = cell.amplitude ? ["Amplitude (m)"] : ["Semi-major (m/s)", "Semi-minor (m/s)", "Inclination (°)"];
  const header = ["Name", ...sized, "Phase (°)"];
  const first = table(header, rows.slice(0, FIRST_ROWS));
  const showAll = (event) => {
    const all = table(header, rows);
    first.replaceWith(all);
    event.target.remove();
    all.focus({ preventScroll: true });
  };
  return html("div", { class: "panel", id: "constituents" },
    html("h3", {}, "Constituents"), first,
    muted(!cell.amplitude && "Inclination is anticlockwise from east. ", "Phase is the Greenwich lag.",
      order.some(is("inferred")) && " *\u00a0Inferred from a neighbour.",
      order.some(is("species")) && " The record is short, so each stands for its whole species."),
    rows.length > FIRST_ROWS && html("button", { type: "button", onclick: showAll }, `Show all ${rows.length}`));
}
