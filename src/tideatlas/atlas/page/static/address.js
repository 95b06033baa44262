// The view, as the page's address holds it after the "#".
//
// A place is kept as a position and a depth, which mean the same in any version. Its column and
// level are there too, for the pages of earlier releases.

const NUMBERS = ["column", "level", "lat", "lon", "depth", "z", "zoom"];

export function viewInAddress() {
  const asked = new URLSearchParams(location.hash.slice(1));
  const numbers = Object.fromEntries(NUMBERS.map((name) => [name, Number(asked.get(name) || NaN)]));
  const { column, level, lat, lon, depth, z, zoom } = numbers;
  const centre = asked.get("centre")?.split(",").map(Number);
  return {
    source: asked.get("source"),
    layer: asked.get("layer"),
    turned: asked.get("turn") === "1",
    from: Date.parse(`${asked.get("from")}Z`),
    zoom: zoom > 0 ? zoom : 1,
    centre: centre?.length === 2 && centre.every(Number.isFinite) ? centre : null,
    ...(Number.isFinite(lat + lon) ? { near: { lat, lon, depth, z } } : { column, level }),
  };
}

export function addressOf({ source, layer, column, level, turned, from, zoom, centre }, { lat, lon, depth, z }) {
  const parts = { source, layer, lat: lat.toFixed(6), lon: lon.toFixed(6) };
  if (Number.isFinite(depth)) parts.depth = Number(depth.toFixed(2));
  else if (Number.isFinite(z)) parts.z = Number(z.toFixed(2));
  if (turned) parts.turn = 1;
  if (Number.isFinite(from)) parts.from = new Date(from).toISOString().slice(0, 16);
  if (zoom !== 1) parts.zoom = zoom;
  if (centre) parts.centre = centre.map((degrees) => degrees.toFixed(6));
  return `#${new URLSearchParams({ ...parts, column, level })}`;
}
