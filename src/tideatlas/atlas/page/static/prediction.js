// A few days of the predicted current or water level, from a time that the reader chooses.

import { chart } from "./chart.js";
import { html, muted, number } from "./dom.js";
import { covered, DAY, predict, predictLevel } from "./tide.js";

const [DAYS_SHOWN, STEPS_A_DAY] = [3, 144];
const NOW = Math.floor(Date.now() / 36e5) * 36e5;

const stamp = (time) => new Date(time).toISOString().slice(0, 16);
const moment = (time) => stamp(time).replace("T", " at ");

export function predictedCurrent(cell, context) {
  const model = Number.isFinite(cell.friction_exponent?.[0]) ? "frictional model" : "harmonic fit";
  return panel("Predicted current", "Speed (m/s)", context, (times) => {
    const flows = times.map((time) => predict(cell, context.astronomy, time));
    const y = flows.map((flow) => flow.speed);
    const peak = y.indexOf(Math.max(...y));
    return [{ y, area: true }, `It starts at ${number(y[0], 2)} m/s towards ${number(flows[0].bearing)}°, and peaks at `
      + `${number(y[peak], 2)} m/s on ${moment(times[peak])}. This is the tide and mean flow by the ${model}, without weather.`];
  });
}

export function predictedLevel(cell, context) {
  return panel("Predicted level", "Above its datum (m)", context, (times) => {
    const y = times.map((time) => predictLevel(cell, context.astronomy, time));
    const [high, low] = [Math.max, Math.min].map((extreme) => y.indexOf(extreme(...y)));
    return [{ y }, `It starts at ${number(y[0], 2)} m. It is highest, ${number(y[high], 2)} m, on ${moment(times[high])}, `
      + `and lowest, ${number(y[low], 2)} m, on ${moment(times[low])}. This is the tide alone, without weather.`];
  });
}

/** `series(times)` gives the line and its words. `startAt` is told of each time that is chosen. */
function panel(title, name, { astronomy, width, from, startAt }, series) {
  const [first, last] = covered(astronomy);
  const latest = last - DAYS_SHOWN * DAY;
  const body = html("div", {});
  const draw = (start) => {
    const x = Array.from({ length: DAYS_SHOWN * STEPS_A_DAY + 1 }, (_, n) => start + n * DAY / STEPS_A_DAY);
    const [line, words] = series(x);
    const curve = chart(width, { name: "Time (UTC)", time: true }, { name, zero: line.area }, [{ ...line, x }]);
    body.replaceChildren(html("div", {}, curve), muted(words));
  };
  const onchange = ({ target }) => {
    const time = Date.parse(`${target.value}Z`);
    if (time >= first && time <= latest) {
      draw(time);
      startAt(time);
    } else {
      body.replaceChildren(muted(`Choose a time from ${stamp(first).slice(0, 4)} to ${stamp(latest).slice(0, 4)}.`));
    }
  };
  const start = Math.max(first, Math.min(Number.isFinite(from) ? from : NOW, latest));
  draw(start);
  const limits = { min: stamp(first), max: stamp(latest), value: stamp(start) };
  return html("div", { class: "panel", id: "prediction" },
    html("div", { class: "head" }, html("h3", {}, title),
      html("label", {}, "From (UTC)", html("input", { type: "datetime-local", ...limits, onchange }))),
    body);
}
