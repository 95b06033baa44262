// From what a reader asked for to a view that a source can show.

import { readLayer } from "./layers.js";

const isIndex = (index, count) => Number.isInteger(index) && index >= 0 && index < count;

function indexOfLeast(values) {
  let best = -1;
  values.forEach((value, n) => { if (value < (values[best] ?? Infinity)) best = n; });
  return best;
}

/**
 * The `view` with `asked` in it and nothing missing; its `place`, as a lat, lon, depth and z; and
 * what is `wanted` now. A new source takes its layer and place from what was wanted before.
 */
export async function settled(source, earlier, { near, ...asked }, wantedBefore) {
  const view = { ...earlier, ...asked };
  const wanted = { ...wantedBefore, ...(asked.layer && { layer: asked.layer }) };
  const layer = source.layers.find(({ name }) => name === wanted.layer) ?? source.layers[0];
  view.layer = layer.name;

  const target = near ?? wanted;
  if (near || !isIndex(view.column, source.lat.length)) {
    view.column = Number.isFinite(target.lat) ? source.nearest(target.lat, target.lon)
      : await strongestColumn(source);
  }
  const heights = await source.heights([view.column]);
  if (near || !isIndex(view.level, source.levels)) {
    const values = await readLayer(source, source.layers[0], source.columnAt(view.column));
    const fromDepth = source.surface[view.column] - (target.depth ?? NaN);
    const z = Number.isFinite(fromDepth) ? fromDepth : target.z ?? NaN;
    // A level that was named is taken as it is. One that is carried over must have something to show.
    const isCarried = !near && values.some(Number.isFinite);
    const apart = heights.map((each, n) => (isCarried && !Number.isFinite(values[n]) ? NaN : Math.abs(each - z)));
    view.level = [indexOfLeast(apart), indexOfLeast(values.map((value) => -value)), 0].find((level) => level >= 0);
  }

  const z = source.holds === "gauge" ? NaN : heights[view.level];
  const place = { lat: source.lat[view.column], lon: source.lon[view.column], depth: source.surface[view.column] - z, z };
  if (near || "column" in asked || !("lat" in wanted)) Object.assign(wanted, { lat: place.lat, lon: place.lon });
  if ((near || "level" in asked || !("z" in wanted)) && Number.isFinite(z)) Object.assign(wanted, { depth: place.depth, z });
  return { view, place, wanted };
}

async function strongestColumn(source) {
  if (source.lat.length === 1) return 0;
  const values = await readLayer(source, source.layers[0], { [source.vertical]: Math.floor(source.levels * 0.7) });
  return Math.max(0, indexOfLeast(values.map((value) => -value)));
}
