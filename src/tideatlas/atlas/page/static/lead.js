// The answers that a site's developer wants first, each with its own place.

import { html, latitude, longitude, number, percent, powerDigits, sourceName } from "./dom.js";
import { Projection } from "./source.js";

const WITHIN = { "validated model": " It is a model's figure.", "unvalidated model": " It is an unvalidated model's figure." };

const card = (title, ...body) => html("div", { class: "card" }, html("h2", {}, title), body);
const figure = (value, units) => html("p", { class: "figure" }, value, html("small", {}, ` ${units}`));
const words = (...text) => html("p", {}, text);

/** `show(place, layer)` opens a place on the map. */
export function lead(summary, show) {
  const best = summary.strongest;
  if (!best) {
    return [card("No tidal resource", words(
      "No well-sampled place in this version has a tide that predicts, so there is no power or yield to lead with."))];
  }
  const where = (place, layer) => [
    html("p", { class: "place" }, html("b", {}, `${latitude(place.lat)}, ${longitude(place.lon)}`), html("br", {}),
      depths(place, layer === "Power density" ? "" : "Hub "), `From ${sourceName(place.source, summary)}.`),
    html("button", { type: "button", onclick: () => show(place, layer) }, "Show on the map"),
  ];
  const digits = powerDigits(best.power_density);
  return [
    card("The strongest flow", figure(number(best.power_density, digits), "W/m²"), words(
      `Mean power density over ${best.period}. The current averages `,
      `${number(best.speed_mean, 2)} m/s, and the tide peaks at ${number(best.speed_max, 2)} m/s; `,
      "weather and turbulence add to that peak."), where(best, "Power density")),
    card("How sure that power is", figure(`± ${percent(best.power_density_ci / best.power_density, 1)}`, "at 95%"), words(
      `From ${number(Math.max(0, best.power_density - best.power_density_ci), digits)} to `,
      `${number(best.power_density + best.power_density_ci, digits)} W/m², at the same place. `,
      summary.covered[best.evidence])),
    energy(summary, where),
  ];
}

function depths({ depth, water_depth: water }, subject) {
  if (depth === null) return "";
  return `${subject}${number(depth)} m below the surface${water === null ? "" : `, in ${number(water)} m of water`}. `;
}

function energy({ yields, strongest }, where) {
  const placed = yields.filter((each) => each.best)
    .sort((a, b) => b.best.annual_energy_p50 - a.best.annual_energy_p50);
  if (!placed.length) {
    const why = yields.length ? "No turbine of this site fits where the flow is known." : "This site names no turbine.";
    return card("The most energy", words(why));
  }
  const [{ turbine, best }] = placed;
  const digits = best.annual_energy_p50 < 100 ? 1 : 0;
  const from = new Projection(strongest.lat, strongest.lon);
  const metres = Math.hypot(from.east(best.lon), from.north(best.lat));
  const apart = metres < 1000 ? `${number(metres)} m` : `${number(metres / 1000, 1)} km`;
  return card("The most energy", figure(number(best.annual_energy_p50, digits), "MWh a year"), words(
    `From one ${turbine} at its own best place, ${metres < 1 ? "which is that of" : `${apart} from`} the strongest flow. `,
    `P90 is ${number(best.annual_energy_p90, digits)} MWh, and the capacity factor ${percent(best.capacity_factor)}.`,
    WITHIN[best.evidence]), where(best, `Annual energy of ${turbine}`));
}
