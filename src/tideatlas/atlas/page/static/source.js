// Any source as numbered columns of levels, with outlines in metres east and north.

import { number, spoken, wrapped } from "./dom.js";
import { fetchJson } from "./requests.js";

const RADIAN = Math.PI / 180;
const WATER = { lat: "tides/lat", lon: "tides/lon", bed: "resource/bed", surface: "resource/surface" };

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

/** The index of the nearest [east, north] place that lies in a direction from another; -1 for none. */
export function nearestTowards(places, [east, north], [right, up]) {
  let [best, least] = [-1, Infinity];
  places.forEach(([x, y], n) => {
    const [ahead, aside] = [(x - east) * right + (y - north) * up, Math.abs((x - east) * up - (y - north) * right)];
    if (ahead > 0.5 * aside + 1e-3 && ahead + 2 * aside < least) [best, least] = [n, ahead + 2 * aside];
  });
  return best;
}

/** `number` is its place among the page's sources. */
export async function openSource(zarr, path, number) {
  const family = path.split("/")[0];
  const survey = zarr.has(`${path}/flow`) ? Drifts : SurveyStations;
  const source = new { maps: Grid, grids: Grid, models: Model, stations: Station, gauges: Gauge, surveys: survey }[family]();
  Object.assign(source, { zarr, path, number, about: zarr.attributes(path) });
  const [description] = await Promise.all([fetchJson(`page/source-${number}.json`), source.prepare()]);
  return Object.assign(source, { description, axes: description.axes, layers: description.layers });
}

class Source {
  holds = "currents";

  get hasProfile() { return this.corners > 0 || this.levels > 1; }
  has(name) { return this.zarr.has(`${this.path}/${name}`); }
  read(name, at) { return this.zarr.read(`${this.path}/${name}`, at); }
  attributes(name) { return this.zarr.attributes(`${this.path}/${name}`); }
  hasLevels(name) { return this.zarr.dims(`${this.path}/${name}`).includes(this.vertical); }
  at(column, level) { return { ...this.columnAt(column), [this.vertical]: level }; }

  /** Read arrays into properties, from { property: name }. */
  async load(names) {
    const arrays = await Promise.all(Object.values(names).map((name) => this.read(name)));
    Object.keys(names).forEach((key, n) => { this[key] = arrays[n]; });
  }

  meaning(variable, value) {
    const { flag_values: values, flag_meanings: meanings } = this.attributes(variable);
    return spoken(meanings.split(" ")[values.indexOf(value)] ?? "unknown");
  }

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
    await this.load({ ...WATER, centres: "tides/z" });
    this.layOut("tides");
  }

  layOut(group) {
    const { x, y, x_bearing: bearing } = this.about;
    [this.levels, this.ny, this.nx] = [this.centres.length, ...this.zarr.shape(`${this.path}/${group}/lat`)];
    this.reference = this.attributes(`${group}/z`).reference;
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

  /** Left and right follow whichever axis is nearer to east and west, and up and down the other. */
  neighbour(column, [right, up]) {
    const bearing = this.about.x_bearing * RADIAN + 1e-6; // so that 45° is not a tie
    const [along, across] = [right * Math.sin(bearing) + up * Math.cos(bearing), up * Math.sin(bearing) - right * Math.cos(bearing)];
    let { x, y } = this.columnAt(column);
    if (Math.abs(along) > Math.abs(across)) x += Math.sign(along);
    else y += Math.sign(across);
    return x >= 0 && x < this.nx && y >= 0 && y < this.ny ? y * this.nx + x : column;
  }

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

class Drifts extends Grid {
  holds = "drifts";

  async prepare() {
    await this.load({ lat: "flow/lat", lon: "flow/lon", bed: "flow/bed", centres: "flow/z" });
    this.layOut("flow");
    this.surface = this.bed.map(() => (this.reference === "surface" ? 0 : NaN));
  }
}

class Model extends Source {
  vertical = "layer";
  turns = true;
  reference = "datum of the model";

  async prepare() {
    const [lat, lon] = await Promise.all([this.read("mesh/corner_lat"), this.read("mesh/corner_lon"), this.load(WATER)]);
    const middle = this.lat.length >> 1;
    this.levels = this.zarr.shape(`${this.path}/tides/samples`)[0];
    this.corners = lat.length / this.lat.length;
    this.projection = new Projection(this.lat[middle], this.lon[middle]);
    this.east = lon.map((each) => this.projection.east(each));
    this.north = lat.map((each) => this.projection.north(each));
  }

  columnAt(column) { return { cell: column }; }
  heights(columns) { return this.read("tides/z", { cell: columns }); }

  neighbour(column, direction) {
    this.places ??= Array.from(this.lat, (lat, n) => [this.projection.east(this.lon[n]), this.projection.north(lat)]);
    const next = nearestTowards(this.places, this.places[column], direction);
    return next < 0 ? column : next;
  }

  sectionThrough(column, turned) {
    const [along, across] = turned ? [this.north, this.east] : [this.east, this.north];
    const own = across.subarray(column * this.corners, (column + 1) * this.corners);
    const line = own.reduce((sum, each) => sum + each) / this.corners;
    const cut = [];
    for (let cell = 0; cell < this.lat.length; cell++) {
      const crossings = [];
      for (let n = 0; n < this.corners; n++) {
        const [a, b] = [cell * this.corners + n, cell * this.corners + (n + 1) % this.corners];
        if ((across[a] < line) === (across[b] < line)) continue;
        crossings.push(along[a] + (along[b] - along[a]) * (line - across[a]) / (across[b] - across[a]));
      }
      if (crossings.length) cut.push({ cell, span: [Math.min(...crossings), Math.max(...crossings)] });
    }
    cut.sort((a, b) => a.span[0] - b.span[0]);
    const [columns, spans] = [cut.map(({ cell }) => cell), cut.map(({ span }) => span)];
    const [[start]] = spans;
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
    await this.load({ ...WATER, centres: "tides/height" });
    this.layOut(this.attributes("tides/height").reference);
  }

  layOut(reference) {
    Object.assign(this, { reference, levels: this.centres.length, projection: new Projection(this.lat[0], this.lon[0]) });
  }

  columnAt() { return {}; }
  sectionThrough(column) { return { name: "Profile", at: this.columnAt(column), columns: [column], spans: null }; }
}

class SurveyStations extends Station {
  holds = "stations";

  async prepare() {
    await this.load({ lat: "positions/lat", lon: "positions/lon", surface: "positions/water_depth", centres: "ranking/height" });
    this.bed = this.surface.map(() => 0);
    this.layOut("bed");
  }

  columnAt(column) { return { station: column }; }
}

class Gauge extends Station {
  holds = "gauge";
  centres = [0];
  bed = [NaN];
  surface = [NaN];

  async prepare() {
    await this.load({ lat: WATER.lat, lon: WATER.lon });
    this.layOut("datum");
  }

  at() { return {}; }
  levelName() { return "A tide gauge"; }
}
