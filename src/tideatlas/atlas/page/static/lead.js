// The four answers that a site's developer wants first.

import { html, latitude, longitude, number, percent, powerDigits } from "./dom.js";
import { sourceName } from "./explorer.js";

const COVERED = {
  "measured": "This covers the fit, the seasons and other years, but not a bias of the instrument.",
  "map": "This covers the map's sources and the distance from them, but not a bias of their instruments.",
  "validated model": "It is a model's figure, and this holds the model's error where it was measured.",
  "unvalidated model": "It is an unvalidated model's figure, and this leaves out the model's own error.",
};
const WITHIN = { "validated model": " in a model", "unvalidated model": " in an unvalidated model" };

const card = (title, ...body) => html("div", { class: "card" }, html("h2", {}, title), body);
const figure = (value, units) => html("p", { class: "figure" }, value, html("small", {}, ` ${units}`));
const words = (...text) => html("p", {}, text);

/** `show(place, layer)` opens a place on the map. */
export function lead(summary, show) {
  const best = summary.strongest;
  if (!best) {
    return [card("No tidal resource", words(
      "No well-sampled place in this version has a tidal fit, so there is no power or yield to lead with."))];
  }
  const link = (place, layer) =>
    html("button", { type: "button", onclick: () => show(place, layer) }, "Show on the map");
  const digits = powerDigits(best.power_density);
  return [
    card("How strong", figure(number(best.power_density, digits), "W/m²"), words(
      `Mean power density at the best place, over ${best.period}. The current averages `,
      `${number(best.speed_mean, 2)} m/s, and the tide peaks at ${number(best.speed_max, 2)} m/s; `,
      "weather and turbulence add to that peak.")),
    card("Where", html("p", { class: "figure place" }, latitude(best.lat), html("br", {}), longitude(best.lon)),
      words(depths(best), `From ${sourceName(best.source, summary)}.`), link(best, "Power density")),
    card("How sure", figure(`± ${percent(best.power_density_ci / best.power_density, 1)}`, "at 95%"), words(
      `From ${number(best.power_density - best.power_density_ci, digits)} to `,
      `${number(best.power_density + best.power_density_ci, digits)} W/m². `,
      COVERED[best.evidence])),
    energy(summary, link),
  ];
}

function depths({ depth, water_depth: water }) {
  if (depth === null) return "";
  return `${number(depth)} m below the surface${water === null ? "" : `, in ${number(water)} m of water`}. `;
}

function energy(summary, link) {
  const { yields } = summary;
  const placed = yields.filter((each) => each.best)
    .sort((a, b) => b.best.annual_energy_p50 - a.best.annual_energy_p50);
  if (!placed.length) {
    const why = yields.length ? "No turbine of this site fits where the flow is known." : "This site names no turbine.";
    return card("How much energy", words(why));
  }
  const [{ turbine, best }] = placed;
  const digits = best.annual_energy_p50 < 100 ? 1 : 0;
  return card("How much energy", figure(number(best.annual_energy_p50, digits), "MWh a year"), words(
    `From one ${turbine} at its own best place${WITHIN[best.evidence] ?? ""}. `,
    `P90 is ${number(best.annual_energy_p90, digits)} MWh, and the capacity factor ${percent(best.capacity_factor)}.`),
  link(best, `Annual energy of ${turbine}`));
}
