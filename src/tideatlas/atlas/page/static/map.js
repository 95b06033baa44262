// The map: a source's columns from above, with north up, the shore, and the other sources' marks.

import { CellCanvas, INK } from "./cells.js";
import { latitude, longitude, number, range, ticks } from "./dom.js";
import { drawMarks } from "./marks.js";
import { nearestTowards } from "./source.js";

const MARGINS = [1, 1, 1, 1];
const REACH = 11; // pixels from a mark that pick it
const EDGE = 14; // pixels from the map's edge within which it follows the choice
const LEAST_SPAN = 400; // metres
const FARTHEST = 100e3; // metres from a mooring, for another to share its map
const [LEAST_ZOOM, MOST_ZOOM] = [0.125, 1024];
const SHORE = "#7a6a4f";

export class MapView {
  #shore = [];
  #layout = "";

  /** `choose` gets a column, with a source if it is another's. `framed` gets a zoom and a centre. */
  constructor(canvas, marks, choose, framed) {
    Object.assign(this, { marks, choose, framed });
    this.cells = new CellCanvas(canvas, (direction) => this.#step(direction));
    this.#listen(canvas);
  }

  /** Lines of [lon, lat]. */
  setShore(lines) {
    this.#shore = lines;
    if (this.source) this.#draw();
  }

  /** `bearing` is that of the section through the column. `tints` are those of the marks. */
  show(source, { column, zoom, centre }, bearing, colour, tints) {
    const stepped = source === this.source && column !== this.column;
    Object.assign(this, { source, column, bearing, colour, tints });
    this.#frame();
    this.zoom = Math.max(LEAST_ZOOM, Math.min(MOST_ZOOM, zoom));
    const { projection } = source;
    if (centre) this.centre = [projection.east(centre[1]), projection.north(centre[0])];
    else if (this.zoom > 1) this.centre = this.#chosen();
    this.#draw();
    const [x, y] = this.#pixels(this.#chosen());
    const { width, height } = this.cells.box;
    if (stepped && this.zoom > 1 && !(x > EDGE && x < width - EDGE && y > EDGE && y < height - EDGE)) {
      this.centre = this.#chosen();
      this.#moved("restore");
    }
  }

  /** Closer by a factor, on the chosen column. */
  zoomBy(factor) {
    if (!this.source) return;
    this.zoom = Math.max(LEAST_ZOOM, Math.min(MOST_ZOOM, this.zoom * factor));
    if (this.zoom > 1) this.centre = this.#chosen();
    else this.#frame();
    this.#moved("map");
  }

  #moved(gesture) {
    const { lat, lon, perLat, perLon } = this.source.projection;
    const centre = this.zoom === 1 ? null : [lat + this.centre[1] / perLat, lon + this.centre[0] / perLon];
    this.#draw();
    this.framed({ zoom: this.zoom, centre }, gesture);
  }

  #metres({ lat, lon }) { return [this.source.projection.east(lon), this.source.projection.north(lat)]; }
  #chosen() { return this.#metres({ lat: this.source.lat[this.column], lon: this.source.lon[this.column] }); }
  #x(east) { return 1 + this.cells.box.width / 2 + (east - this.centre[0]) * this.scale; }
  #y(north) { return 1 + this.cells.box.height / 2 - (north - this.centre[1]) * this.scale; }
  #pixels([east, north]) { return [this.#x(east), this.#y(north)]; }
  #isOwn(mark) { return mark.source === this.source.path; }

  /** The marks that are drawn, with their places. That of a grid never hides a cell. */
  #shownMarks() {
    return this.marks.map((mark, n) => ({
      ...mark, colour: this.tints[n], at: this.#pixels(this.#metres(mark)),
      chosen: this.#isOwn(mark) && mark.column === this.column,
    })).filter((mark) => mark.shape !== "diamond" || !(this.#isOwn(mark) || this.cells.cellAt(...mark.at) >= 0));
  }

  #frame() {
    const { east, north, corners, holds } = this.source;
    const near = this.marks.filter((mark) => holds !== "stations" || this.#isOwn(mark))
      .map((mark) => this.#metres(mark)).filter((place) => Math.hypot(...place) < FARTHEST);
    const limits = (corners ? [east, north] : [0, 1].map((axis) => near.map((place) => place[axis]))).map(range);
    this.centre = limits.map(([low, high]) => (low + high) / 2);
    this.span = limits.map(([low, high]) => (corners ? 1.12 * (high - low) : 1.5 * (high - low) + LEAST_SPAN));
  }

  #layOut() {
    const layout = [this.source.path, this.zoom, this.centre, this.cells.canvas.clientWidth].join();
    if (layout === this.#layout) return;
    this.#layout = layout;
    this.cells.canvas.classList.toggle("zoomed", this.zoom > 1);
    this.cells.fit(MARGINS);
    const { width, height } = this.cells.box;
    this.scale = this.zoom * Math.min(width / this.span[0], height / this.span[1]);
    const { east, north, corners } = this.source;
    this.cells.scan(east.map((each) => this.#x(each)), north.map((each) => this.#y(each)), corners);
  }

  #draw() {
    this.#layOut();
    const { cells } = this;
    const { width, height } = cells.box;
    cells.paint(this.colour);
    cells.inside(() => {
      for (const line of this.#shore) cells.line(line.map(([lon, lat]) => this.#pixels(this.#metres({ lat, lon }))), SHORE, 1.5);
      this.#graticule();
    });
    if (this.source.turns) cells.inside(() => this.#sectionLine());
    if (this.source.corners) cells.outline(this.column);
    cells.inside(() => drawMarks(cells, this.#shownMarks()));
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
      const y = this.#y(projection.north(value));
      cells.line([[0, y], [width + 2, y]], "#16242e1c");
      if (y > 18 && y < height - 22) cells.label(latitude(value, parallels.digits), 5, y - 8);
    }
    const meridians = ticks(lon - wide, lon + wide, width / 100);
    for (const value of meridians.values) {
      const x = this.#x(projection.east(value));
      cells.line([[x, 0], [x, height + 2]], "#16242e1c");
      if (x < width - 75) cells.label(longitude(value, meridians.digits), x + 4, height - 8);
    }
  }

  #sectionLine() {
    const [x, y] = this.#pixels(this.#chosen());
    const angle = this.bearing * Math.PI / 180;
    const ends = [-2000, 2000].map((far) => [x + far * Math.sin(angle), y - far * Math.cos(angle)]);
    this.cells.line(ends, "#fff");
    this.cells.pen.setLineDash([4, 4]);
    this.cells.line(ends, INK);
  }

  /** To the next cell, or from a mark to the next mark. */
  #step(direction) {
    if (!this.source) return;
    if (this.source.corners) {
      this.choose((view) => ({ column: this.source.neighbour(view.column, direction) }));
      return;
    }
    const points = this.marks.filter((mark) => mark.shape !== "diamond");
    const next = points[nearestTowards(points.map((mark) => this.#metres(mark)), this.#chosen(), direction)];
    if (next) this.choose({ source: next.source, column: next.column });
  }

  #pick(x, y) {
    const apart = (mark) => Math.hypot(mark.at[0] - x, mark.at[1] - y);
    const [nearest] = this.#shownMarks().sort((a, b) => apart(a) - apart(b));
    if (nearest && apart(nearest) < REACH) {
      this.choose({ source: nearest.source, ...(nearest.shape !== "diamond" && { column: nearest.column }) });
    } else if (this.cells.cellAt(x, y) >= 0) this.choose({ column: this.cells.cellAt(x, y) });
  }

  #listen(canvas) {
    let press = null;
    canvas.addEventListener("pointerdown", (event) => {
      press = this.source && { x: event.offsetX, y: event.offsetY, centre: this.centre, dragged: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!press || this.zoom === 1) return;
      const [dx, dy] = [event.offsetX - press.x, event.offsetY - press.y];
      press.dragged ||= Math.hypot(dx, dy) > 4;
      if (!press.dragged) return;
      this.centre = [press.centre[0] - dx / this.scale, press.centre[1] + dy / this.scale];
      this.#draw();
    });
    const release = ({ type, offsetX, offsetY }) => {
      if (press?.dragged) this.#moved("map");
      else if (press && type === "pointerup") this.#pick(offsetX, offsetY);
      press = null;
    };
    canvas.addEventListener("pointercancel", release);
    canvas.addEventListener("pointerup", release);
  }
}
