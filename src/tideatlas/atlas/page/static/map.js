// The map: a source's columns from above, with north up, and the atlas's stations.

import { CellCanvas, INK } from "./cells.js";
import { latitude, longitude, number, range, ticks } from "./dom.js";

const MARGINS = [1, 1, 1, 1];
const REACH = 9; // pixels from a station's mark that pick it
const LEAST_SPAN = 400; // metres
const FARTHEST = 100e3; // metres from a station, for another to share its map

export class MapView {
  #zoom = 1;

  /** `stations` have a path, lat and lon. `choose` gets { column } or { source }. */
  constructor(canvas, stations, choose) {
    Object.assign(this, { stations, choose });
    this.cells = new CellCanvas(canvas, (x, y) => this.#chooseCell(x, y));
    this.#listen(canvas);
  }

  /** `bearing` is that of the section through the column. */
  show(source, column, bearing, colour) {
    const moved = source !== this.source;
    Object.assign(this, { source, column, bearing, colour });
    if (moved) this.#frame();
    if (moved || this.cells.box.width !== this.cells.canvas.clientWidth - 2) this.#layOut();
    this.#draw();
  }

  /** Closer by a factor, on the chosen column. */
  zoom(factor) {
    const { projection, lat, lon } = this.source;
    this.#zoom = Math.max(1, Math.min(1024, this.#zoom * factor));
    this.centre = [projection.east(lon[this.column]), projection.north(lat[this.column])];
    if (this.#zoom === 1) this.#frame();
    this.cells.canvas.classList.toggle("zoomed", this.#zoom > 1);
    this.#layOut();
    this.#draw();
  }

  #frame() {
    const { east, north, corners, projection } = this.source;
    const near = this.stations.map((each) => [projection.east(each.lon), projection.north(each.lat)])
      .filter((place) => Math.hypot(...place) < FARTHEST);
    const extents = corners ? [east, north] : [0, 1].map((axis) => near.map((place) => place[axis]));
    const limits = extents.map(range);
    this.#zoom = 1;
    this.centre = limits.map(([low, high]) => (low + high) / 2);
    this.span = limits.map(([low, high]) => (corners ? 1.12 * (high - low) : 1.8 * (high - low) + LEAST_SPAN));
  }

  #layOut() {
    this.cells.fit(MARGINS);
    const { width, height } = this.cells.box;
    this.scale = this.#zoom * Math.min(width / this.span[0], height / this.span[1]);
    const { east, north, corners } = this.source;
    this.cells.scan(east.map((each) => this.#x(each)), north.map((each) => this.#y(each)), corners);
  }

  #x(east) { return 1 + this.cells.box.width / 2 + (east - this.centre[0]) * this.scale; }
  #y(north) { return 1 + this.cells.box.height / 2 - (north - this.centre[1]) * this.scale; }

  #place({ lat, lon }) {
    return [this.#x(this.source.projection.east(lon)), this.#y(this.source.projection.north(lat))];
  }

  #draw() {
    const { cells } = this;
    const { width, height } = cells.box;
    cells.paint(this.colour);
    cells.inside(() => this.#graticule());
    cells.chosen = null;
    if (this.source.turns) cells.inside(() => this.#sectionLine());
    if (this.source.corners) cells.outline(this.column);
    this.#stations();
    const { step } = ticks(0, width / this.scale, 8);
    const [right, bottom] = [width - 12, height - 30];
    cells.line([[right - step * this.scale, bottom], [right, bottom]], INK, 2);
    const length = step >= 1000 ? `${number(step / 1000)} km` : `${number(step, step < 1 ? 1 : 0)} m`;
    cells.label(length, right, bottom - 10, "right", INK);
    cells.line([[0.5, 0.5], [width + 1.5, 0.5], [width + 1.5, height + 1.5], [0.5, height + 1.5], [0.5, 0]], "#dae1e6");
  }

  #graticule() {
    const { cells, source: { projection } } = this;
    const { width, height } = cells.box;
    const lat = projection.lat + this.centre[1] / projection.perLat;
    const lon = projection.lon + this.centre[0] / projection.perLon;
    const [tall, wide] = [height / projection.perLat, width / projection.perLon].map((d) => d / this.scale / 2);
    const parallels = ticks(lat - tall, lat + tall, height / 80);
    for (const value of parallels.values) {
      const [, y] = this.#place({ lat: value, lon });
      cells.line([[0, y], [width + 2, y]], "#16242e1c");
      if (y > 18 && y < height - 22) cells.label(latitude(value, parallels.digits), 5, y - 8);
    }
    const meridians = ticks(lon - wide, lon + wide, width / 100);
    for (const value of meridians.values) {
      const [x] = this.#place({ lat, lon: value });
      cells.line([[x, 0], [x, height + 2]], "#16242e1c");
      if (x < width - 75) cells.label(longitude(value, meridians.digits), x + 4, height - 8);
    }
  }

  #sectionLine() {
    const [x, y] = this.#place({ lat: this.source.lat[this.column], lon: this.source.lon[this.column] });
    const angle = this.bearing * Math.PI / 180;
    const ends = [-2000, 2000].map((far) => [x + far * Math.sin(angle), y - far * Math.cos(angle)]);
    this.cells.line(ends, "#fff");
    this.cells.pen.setLineDash([4, 4]);
    this.cells.line(ends, INK);
  }

  #stations() {
    const { cells, cells: { pen } } = this;
    const labelled = [];
    const chosenFirst = (a, b) => (b.path === this.source.path) - (a.path === this.source.path);
    for (const station of this.stations.toSorted(chosenFirst)) {
      const [x, y] = this.#place(station);
      pen.beginPath();
      pen.arc(x, y, 4.5, 0, 2 * Math.PI);
      const fillStyle = station.path === this.source.path ? "#0b6e8a" : "#fff";
      Object.assign(pen, { fillStyle, strokeStyle: INK, lineWidth: 1.5 }).fill();
      pen.stroke();
      if (labelled.some((other) => Math.abs(other[1] - y) < 13 && Math.abs(other[0] - x) < 70)) continue;
      cells.label(station.path.split("/")[1], x + 9, y, "left", INK);
      labelled.push([x, y]);
    }
  }

  #chooseCell(x, y) {
    const column = this.cells.cellAt(x, y);
    if (column >= 0) this.choose({ column });
  }

  #listen(canvas) {
    let press = null;
    canvas.addEventListener("pointerdown", (event) => {
      press = { x: event.offsetX, y: event.offsetY, centre: this.centre, dragged: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!press || this.#zoom === 1) return;
      const [dx, dy] = [event.offsetX - press.x, event.offsetY - press.y];
      if (!(press.dragged ||= Math.hypot(dx, dy) > 4)) return;
      this.centre = [press.centre[0] - dx / this.scale, press.centre[1] + dy / this.scale];
      this.#layOut();
      this.#draw();
    });
    canvas.addEventListener("pointercancel", () => { press = null; });
    canvas.addEventListener("pointerup", ({ offsetX: x, offsetY: y }) => {
      const clicked = press && !press.dragged;
      press = null;
      if (!clicked || !this.source) return;
      const apart = (station) => Math.hypot(this.#place(station)[0] - x, this.#place(station)[1] - y);
      const [nearest] = this.stations.toSorted((a, b) => apart(a) - apart(b));
      if (nearest && apart(nearest) < REACH) this.choose({ source: nearest.path });
      else this.#chooseCell(x, y);
    });
  }
}
