// A grid, model or station as numbered columns of levels, with outlines in metres east and north.

import { number, wrapped } from "./dom.js";

const RADIAN = Math.PI / 180;

/** Good enough to draw by, over the tens of kilometres of a site. */
export class Projection {
  constructor(lat, lon) {
    const across = 6378137 / Math.sqrt(1 - 0.00669438 * Math.sin(lat * RADIAN) ** 2);
    const along = across * (1 - 0.00669438) * (across / 6378137) ** 2;
    Object.assign(this, { lat, lon });
    this.perLat = along * RADIAN;
    this.perLon = across * RADIAN * Math.cos(lat * RADIAN);
  }

  east(lon) { return wrapped(lon - this.lon) * this.perLon; }
  north(lat) { return (lat - this.lat) * this.perLat; }
}

export async function openSource(zarr, path) {
  const kind = { maps: Grid, grids: Grid, models: Model, stations: Station }[path.split("/")[0]];
  const source = new kind();
  Object.assign(source, { zarr, path, about: zarr.attributes(path) });
  [source.lat, source.lon, source.bed, source.surface, source.constituents, source.turbines] =
    await Promise.all([
      ...["tides/lat", "tides/lon", "resource/bed", "resource/surface", "tides/constituent"]
        .map((name) => source.read(name)),
      source.has("turbines") ? source.read("turbines/turbine") : [],
    ]);
  await source.prepare();
  return source;
}

class Source {
  has(name) { return this.zarr.has(`${this.path}/${name}`); }
  read(name, at) { return this.zarr.read(`${this.path}/${name}`, at); }
  attributes(name) { return this.zarr.attributes(`${this.path}/${name}`); }
  hasLevels(name) { return this.zarr.dims(`${this.path}/${name}`).includes(this.vertical); }
  at(column, level) { return { ...this.columnAt(column), [this.vertical]: level }; }

  nearest(lat, lon) {
    const apart = this.lat.map((own, n) => Math.hypot(
      (own - lat) * this.projection.perLat, wrapped(this.lon[n] - lon) * this.projection.perLon));
    return apart.reduce((best, metres, n) => (metres < apart[best] ? n : best), 0);
  }

  /** The heights of the levels in some columns, as (level, column). */
  async heights(columns) {
    return this.centres.reduce((all, z, level) =>
      all.fill(z, level * columns.length, (level + 1) * columns.length),
    new Float64Array(this.levels * columns.length));
  }

  levelName(column, z) {
    if (z < this.bed[column]) return `${number(this.bed[column] - z, 1)} m under the bed`;
    if (z > this.surface[column]) return `${number(z - this.surface[column], 1)} m above the surface`;
    const parts = [
      [this.surface[column] - z, "below the surface"], [z - this.bed[column], "above the bed"],
    ].filter(([metres]) => metres >= 0).map(([metres, from]) => `${number(metres, 1)} m ${from}`);
    return parts.join(", ") || (z ? `${number(z, 1)} m from the ${this.reference}` : `At the ${this.reference}`);
  }
}

class Grid extends Source {
  vertical = "z";
  corners = 4;

  async prepare() {
    const { x, y, x_bearing: bearing } = this.about;
    this.centres = await this.read("tides/z");
    [this.levels, this.ny, this.nx] = this.zarr.shape(`${this.path}/tides/samples`);
    this.reference = this.attributes("tides/z").reference;
    this.thickness = this.about.z[2];
    this.projection = new Projection(this.about.origin_lat, this.about.origin_lon);
    const [sin, cos] = [Math.sin(bearing * RADIAN), Math.cos(bearing * RADIAN)];
    [this.east, this.north] = [0, 0].map(() => new Float64Array(4 * this.lat.length));
    for (let n = 0; n < this.east.length; n++) {
      const { x: i, y: j } = this.columnAt(n >> 2);
      const along = x[0] + (i + [0, 1, 1, 0][n & 3]) * x[2];
      const across = y[0] + (j + [0, 0, 1, 1][n & 3]) * y[2];
      this.east[n] = along * sin - across * cos;
      this.north[n] = along * cos + across * sin;
    }
  }

  get turns() { return this.nx > 1 && this.ny > 1; }
  columnAt(column) { return { y: Math.floor(column / this.nx), x: column % this.nx }; }

  sectionThrough(column, turned) {
    const dim = (this.ny > this.nx) !== (turned && this.turns) ? "y" : "x";
    const [first, , step] = this.about[dim];
    const here = this.columnAt(column);
    const all = Array.from({ length: dim === "x" ? this.nx : this.ny }, (_, n) => n);
    const bearing = (this.about.x_bearing - (dim === "y" ? 90 : 0) + 720) % 360;
    return {
      name: `Section along ${dim}, towards ${number(bearing)}°`,
      bearing,
      at: { ...here, [dim]: all },
      columns: all.map((n) => (dim === "x" ? here.y * this.nx + n : n * this.nx + here.x)),
      spans: all.map((n) => [first + n * step, first + (n + 1) * step]),
    };
  }
}

class Model extends Source {
  vertical = "layer";
  turns = true;
  reference = "datum of the model";

  async prepare() {
    const [lat, lon] = await Promise.all([this.read("mesh/corner_lat"), this.read("mesh/corner_lon")]);
    const middle = this.lat.length >> 1;
    this.levels = this.zarr.shape(`${this.path}/tides/samples`)[0];
    this.corners = lat.length / this.lat.length;
    this.projection = new Projection(this.lat[middle], this.lon[middle]);
    this.east = lon.map((each) => this.projection.east(each));
    this.north = lat.map((each) => this.projection.north(each));
  }

  columnAt(column) { return { cell: column }; }
  heights(columns) { return this.read("tides/z", { cell: columns }); }

  sectionThrough(column, turned) {
    const [along, across] = turned ? [this.north, this.east] : [this.east, this.north];
    const own = across.subarray(column * this.corners, (column + 1) * this.corners);
    const line = own.reduce((sum, each) => sum + each) / this.corners;
    const [columns, spans] = [[], []];
    for (let cell = 0; cell < this.lat.length; cell++) {
      const crossings = [];
      for (let n = 0; n < this.corners; n++) {
        const [a, b] = [cell * this.corners + n, cell * this.corners + (n + 1) % this.corners];
        if ((across[a] < line) === (across[b] < line)) continue;
        crossings.push(along[a] + (along[b] - along[a]) * (line - across[a]) / (across[b] - across[a]));
      }
      if (!crossings.length) continue;
      columns.push(cell);
      spans.push([Math.min(...crossings), Math.max(...crossings)]);
    }
    const start = Math.min(...spans.map(([from]) => from));
    return {
      name: turned ? "Section from south to north" : "Section from west to east",
      bearing: turned ? 0 : 90,
      at: { cell: columns },
      columns,
      spans: spans.map((span) => span.map((metres) => metres - start)),
    };
  }
}

class Station extends Source {
  vertical = "height";
  corners = 0;
  turns = false;
  east = [];
  north = [];

  async prepare() {
    this.centres = await this.read("tides/height");
    this.levels = this.centres.length;
    this.reference = this.attributes("tides/height").reference;
    this.projection = new Projection(this.lat[0], this.lon[0]);
  }

  columnAt() { return {}; }
  sectionThrough() { return { name: "Profile", at: {}, columns: [0], spans: null }; }
}
