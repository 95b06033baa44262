// Predicting a current from its ellipses, as `tideatlas.predict` does.

const RADIAN = Math.PI / 180;
export const DAY = 86400e3;

/** The first and last times, in milliseconds since 1970, that a table of astronomy covers. */
export function covered({ first_day: first, step_days: step, real }) {
  return [first * DAY, (first + step * (real[0].length - 1) - 1) * DAY];
}

/** The speed and the bearing that it sets towards. Constituents with no value are left out. */
export function predict(cell, astronomy, time) {
  const days = time / DAY;
  const place = (days - astronomy.first_day) / astronomy.step_days;
  const [knot, share] = [Math.floor(place), place % 1];
  let [east, north] = [cell.mean_u[0], cell.mean_v[0]];
  cell.semi_major.forEach((major, n) => {
    if (Number.isNaN(major)) return;
    const [real, imaginary] = [astronomy.real[n], astronomy.imaginary[n]]
      .map((knots) => knots[knot] + share * (knots[knot + 1] - knots[knot]));
    const angle = 2 * Math.PI * astronomy.cycles_per_day[n] * days - cell.phase[n] * RADIAN;
    const along = major * (real * Math.cos(angle) - imaginary * Math.sin(angle));
    const across = cell.semi_minor[n] * (real * Math.sin(angle) + imaginary * Math.cos(angle));
    const axis = cell.inclination[n] * RADIAN;
    east += along * Math.cos(axis) - across * Math.sin(axis);
    north += along * Math.sin(axis) + across * Math.cos(axis);
  });
  return { speed: Math.hypot(east, north), bearing: (Math.atan2(east, north) / RADIAN + 360) % 360 };
}
