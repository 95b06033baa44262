// Predicting a current or a water level, as `tideatlas.predict` and `predict_level` do.

const RADIAN = Math.PI / 180;
export const DAY = 86400e3;

/** The first and last times, in milliseconds since 1970, that a table of astronomy covers. */
export function covered({ first_day: first, step_days: step, real }) {
  return [first * DAY, (first + step * (real[0].length - 1) - 1) * DAY];
}

/** The speed and the bearing that it sets towards. */
export function predict(cell, astronomy, time) {
  const model = Number.isFinite(cell.friction_exponent?.[0]) ? frictional : harmonic;
  const [east, north] = model(cell, astronomy, time / DAY);
  return { speed: Math.hypot(east, north), bearing: (Math.atan2(east, north) / RADIAN + 360) % 360 };
}

/** A gauge's level above its datum. */
export function predictLevel(cell, astronomy, time) {
  return cell.amplitude.reduce((level, amplitude, n) =>
    level + (amplitude * wave(astronomy, n, time / DAY, cell.phase[n])[0] || 0), cell.mean_level[0]);
}

/** The cosine and sine of constituent n with this phase lag, each times its nodal factor. */
function wave(table, n, days, phase) {
  const place = (days - table.first_day) / table.step_days;
  const [knot, share] = [Math.floor(place), place % 1];
  const [real, imaginary] = [table.real[n], table.imaginary[n]]
    .map((knots) => knots[knot] + share * (knots[knot + 1] - knots[knot]));
  const angle = 2 * Math.PI * table.cycles_per_day[n] * days - phase * RADIAN;
  return [real * Math.cos(angle) - imaginary * Math.sin(angle), real * Math.sin(angle) + imaginary * Math.cos(angle)];
}

/** East and north. Constituents with no value are left out. */
function harmonic(cell, astronomy, days) {
  let [east, north] = [cell.mean_u[0], cell.mean_v[0]];
  cell.semi_major.forEach((major, n) => {
    if (Number.isNaN(major)) return;
    const [cosine, sine] = wave(astronomy, n, days, cell.phase[n]);
    const [along, across, axis] = [major * cosine, cell.semi_minor[n] * sine, cell.inclination[n] * RADIAN];
    east += along * Math.cos(axis) - across * Math.sin(axis);
    north += along * Math.sin(axis) + across * Math.cos(axis);
  });
  return [east, north];
}

/** East and north, as weighted sums of the model's terms. */
function frictional(cell, { lines }, days) {
  const waves = [...cell.forcing_amplitude].map((amplitude, n) =>
    wave(lines, n, days, cell.forcing_phase[n]).map((part) => amplitude * part));
  const total = (some) => [0, 1].map((part) => some.reduce((sum, each) => sum + each[part], 0));
  const [real, imaginary] = total(waves);
  const size = Math.hypot(real, imaginary, lines.softening);
  const [fade, angle] = [Math.hypot(real, imaginary) / size, Math.atan2(imaginary, real)];
  const envelope = size ** cell.friction_exponent[0];
  const terms = [1, envelope];
  for (let n = 1; terms.length < cell.weight_u.length - 2; n += 1) {
    terms.push(...[Math.cos, Math.sin].map((part) => envelope * fade ** n * part(n * angle)));
  }
  terms.push(...total(waves.slice(0, lines.diurnal)));
  return [cell.weight_u, cell.weight_v].map((weights) => terms.reduce((sum, term, n) => sum + term * weights[n], 0));
}
