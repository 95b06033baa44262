// The section: the levels of the columns along a line, or a station's profile as bars.

import { CellCanvas, MUTED } from "./cells.js";
import { number, range, ticks } from "./dom.js";

const MARGINS = [1, 20, 42, 56];
const BED = "#b9ab94";

export class SectionView {
  /** `choose` gets { column, level }. */
  constructor(canvas, choose) {
    const pick = (x, y) => {
      const cell = this.cells.cellAt(x, y);
      const { columns } = this.section;
      if (cell >= 0) choose({ column: columns[cell % columns.length], level: Math.floor(cell / columns.length) });
    };
    this.cells = new CellCanvas(canvas, ([right, up]) => choose(({ column, level }) => {
      const { columns } = this.section;
      if (up) return { level: Math.max(0, Math.min(this.levels - 1, level + up)) };
      return { column: columns[columns.indexOf(column) + right] ?? column };
    }));
    canvas.addEventListener("click", (event) => pick(event.offsetX, event.offsetY));
  }

  /** `heights` and `values` are (level, column). `scale` has the `layer` and its `colour`. */
  show(source, section, heights, values, scale, { column, level }) {
    const { cells } = this;
    const count = section.columns.length;
    const edges = levelEdges(source, section.columns, heights);
    const beds = section.columns.map((each) => source.bed[each]);
    const barOf = (cell) => [0, Number.isFinite(values[cell]) ? values[cell] : scale.layer.top || 1];
    const spans = Array.from(heights, (_, cell) => section.spans?.[cell % count] ?? barOf(cell));
    const across = range(section.spans ? section.spans.flat() : [0, scale.layer.top || 1, ...values]);
    const up = range([...edges.flat(), ...beds]);
    if (beds.some(Number.isFinite)) up[0] -= 0.02 * (up[1] - up[0]);

    Object.assign(this, { section, levels: source.levels });
    cells.fit(MARGINS);
    const { left, top, width, height } = cells.box;
    const x = (metres) => left + width * (metres - across[0]) / (across[1] - across[0]);
    const y = (z) => top + height * (up[1] - z) / (up[1] - up[0]);
    cells.scan(
      spans.flatMap(([from, to]) => [from, to, to, from].map(x)),
      edges.flatMap(([low, high]) => [low, low, high, high].map(y)), 4);
    cells.paint((cell) => scale.colour(values[cell]));
    cells.pen.fillStyle = BED;
    beds.forEach((bed, n) => {
      const [from, to] = (section.spans?.[n] ?? across).map(x);
      if (Number.isFinite(bed)) cells.pen.fillRect(from, y(bed), to - from + 0.5, top + height - y(bed));
    });
    cells.outline(level * count + section.columns.indexOf(column));

    const kilometres = section.spans && across[1] - across[0] >= 2000;
    const distance = `Distance (${kilometres ? "km" : "m"})`;
    const name = section.spans ? distance : `${scale.layer.name} (${scale.layer.units})`;
    this.#axes(x, y, across, up, kilometres ? 1000 : 1, name, verticalName(source));
  }

  #axes(x, y, across, up, unit, nameAcross, nameUp) {
    const { cells, cells: { pen, box: { left, top, width, height } } } = this;
    const bottom = top + height;
    cells.line([[left, top], [left, bottom], [left + width, bottom]], MUTED);
    const along = ticks(across[0] / unit, across[1] / unit, width / 80);
    for (const value of along.values) {
      cells.line([[x(value * unit), bottom], [x(value * unit), bottom + 4]], MUTED);
      cells.label(number(value, along.digits), x(value * unit), bottom + 13, "center");
    }
    const upward = ticks(...up, height / 45);
    for (const value of upward.values) {
      cells.line([[left - 4, y(value)], [left, y(value)]], MUTED);
      cells.label(number(value, upward.digits), left - 7, Math.max(y(value), 7), "right");
    }
    cells.label(nameAcross, left + width / 2, bottom + 33, "center");
    pen.save();
    pen.rotate(-Math.PI / 2);
    cells.label(nameUp, -(top + height / 2), 8, "center");
    pen.restore();
  }
}

function verticalName({ reference }) {
  return reference === "bin" ? "Bin" : `Height above the ${reference.startsWith("datum") ? "datum" : reference} (m)`;
}

/** The bottom and top of each cell: halfway to its neighbours, unless the grid says. */
function levelEdges(source, columns, heights) {
  const count = columns.length;
  return Array.from(heights, (z, cell) => {
    const [below, above] = [z - heights[cell - count], heights[cell + count] - z];
    const alone = 2 * Math.min(z - source.bed[columns[cell % count]], source.surface[columns[cell % count]] - z);
    const step = (...choices) => source.thickness ?? choices.find((each) => each > 0) ?? 1;
    const only = source.vertical === "layer" ? alone : NaN;
    return [z - step(below, above, only) / 2, z + step(above, below, only) / 2];
  });
}
