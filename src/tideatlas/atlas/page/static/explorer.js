// The choice of source, layer and cell, kept in the address, and the views that follow it.

import { describeCell, readCell } from "./cell.js";
import { byId, html, number } from "./dom.js";
import { colourScale, layersOf, legend, readLayer, topOf } from "./layers.js";
import { MapView } from "./map.js";
import { SectionView } from "./section.js";
import { openSource } from "./source.js";
import { fetched } from "./zarr.js";

export const familyOf = (path, { families }) => families[path.split("/")[0]];
export const sourceName = (path, summary) => `${path.split("/")[1]} (${familyOf(path, summary).noun})`;

const isPoint = (source) => !source.corners && source.levels === 1; // so it has no profile

export class Explorer {
  #state = {};
  #opened = new Map();
  #turn = 0; // rises with each choice, so that a slow answer to an earlier one is dropped

  /** `changed` is told of each cell that is shown, and `failed` of each error. */
  constructor(zarr, summary, stations, changed, failed) {
    Object.assign(this, { zarr, summary, changed, failed });
    const choose = (change) => this.choose(change);
    this.map = new MapView(byId("map"), stations, choose);
    this.section = new SectionView(byId("section"), choose);
    byId("source").append(...summary.sources.map((path) => new Option(sourceName(path, summary), path)));
    byId("source").onchange = ({ target }) => choose({ source: target.value });
    byId("layer").onchange = ({ target }) => choose({ layer: target.value });
    byId("level").oninput = ({ target }) => choose({ level: Number(target.value) });
    byId("turn").onclick = () => choose({ turned: !this.#state.turned });
    byId("zoom-in").onclick = () => this.map.zoom(2);
    byId("zoom-out").onclick = () => this.map.zoom(0.5);
    let width = innerWidth;
    addEventListener("resize", () => width !== (width = innerWidth) && choose({}));
    addEventListener("hashchange", () => this.start());
  }

  /** At the cell that the address names, or else the strongest. */
  start() {
    const asked = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
    const { strongest, sources } = this.summary;
    if (!sources.includes(asked.source)) {
      return this.choose(strongest ? { source: strongest.source, near: strongest } : { source: sources[0] });
    }
    const [column, level] = [asked.column, asked.level].map(Number);
    return this.choose({ source: asked.source, layer: asked.layer, column, level });
  }

  /** `near` has a lat, lon and depth, in place of a column and level. */
  async choose({ near, ...change }) {
    const turn = ++this.#turn;
    const moved = change.source && change.source !== this.#state.source;
    const state = this.#state = { ...this.#state, ...(moved && { column: NaN, level: NaN, layer: null }), ...change };
    byId("cell").setAttribute("aria-busy", "true");
    try {
      const opened = await this.#open(state.source);
      await this.#settle(opened, state, near);
      await this.#show(opened, state, () => turn === this.#turn);
    } catch (error) {
      this.failed(error);
    }
    if (turn === this.#turn) byId("cell").setAttribute("aria-busy", "false");
  }

  #open(path) {
    if (!this.#opened.has(path)) {
      const astronomy = fetched(`page/astronomy-${this.summary.sources.indexOf(path)}.json`);
      const opening = Promise.all([openSource(this.zarr, path), astronomy.then((each) => each.json())])
        .then(([source, astronomy]) => ({ source, astronomy, layers: layersOf(source), tops: new Map() }));
      opening.catch(() => this.#opened.delete(path));
      this.#opened.set(path, opening);
    }
    return this.#opened.get(path);
  }

  /** Fill in whatever of the state is missing or impossible, with the strongest flow at hand. */
  async #settle({ source, layers }, state, near) {
    const valid = (index, count) => Number.isInteger(index) && index >= 0 && index < count;
    const strongest = async (at) => {
      for (const name of ["resource/power_density", "resource/observed_power_density"]) {
        const power = await source.read(name, at);
        const best = power.reduce((top, value, n) => (value > (power[top] ?? -1) ? n : top), -1);
        if (best >= 0) return best;
      }
      return 0;
    };
    if (near) {
      state.column = source.nearest(near.lat, near.lon);
      const z = source.surface[state.column] - (near.depth ?? NaN);
      const apart = (await source.heights([state.column])).map((each) => Math.abs(each - z));
      state.level = apart.indexOf(Math.min(...apart));
    }
    if (!valid(state.column, source.lat.length)) {
      state.column = await strongest({ [source.vertical]: Math.floor(source.levels * 0.7) });
    }
    if (!valid(state.level, source.levels)) state.level = await strongest(source.columnAt(state.column));
    if (!layers.some((layer) => layer.name === state.layer)) {
      const [power] = await source.read("resource/power_density", source.at(state.column, state.level));
      const observed = layers.find((layer) => layer.variable.includes("observed"));
      state.layer = ((!Number.isFinite(power) && observed) || layers[0]).name;
    }
  }

  async #show({ source, astronomy, layers, tops }, state, current) {
    const { column, level } = state;
    const layer = layers.find((each) => each.name === state.layer);
    const section = source.sectionThrough(column, Boolean(state.turned));
    const [plan, cut, heights] = await Promise.all([
      readLayer(source, layer, { [source.vertical]: level }),
      readLayer(source, layer, section.at), source.heights(section.columns),
    ]);
    if (!current()) return;

    // The scale only grows, so that levels can be compared by their colours.
    const top = Math.max(tops.get(layer) ?? 0, topOf(plan, cut));
    tops.set(layer, top);
    const stops = this.summary.colours[layer.colours];
    const colour = colourScale(stops, top);
    const values = source.hasLevels(layer.variable) ? cut : heights.map((_, n) => cut[n % cut.length]);
    const z = heights[level * section.columns.length + section.columns.indexOf(column)];
    this.#showControls(source, layers, state, section, z);
    this.map.show(source, column, section.bearing, (cell) => colour(plan[cell]));
    if (!isPoint(source)) this.section.show(source, section, heights, values, { layer, top, colour }, state);
    byId("legend").replaceChildren(...legend(layer, stops, top));

    const cell = await readCell(source, column, level);
    if (!current()) return;
    const full = byId("cell").clientWidth;
    const width = matchMedia("(max-width: 820px)").matches ? full - 26 : (full - 12) / 2 - 34;
    const notes = this.summary.notes[source.path].map((text) => html("p", { class: "notice" }, text));
    byId("cell").replaceChildren(...notes, ...describeCell(source, column, z, cell, astronomy, width));
    this.changed(source, source.at(column, level));
  }

  #showControls(source, layers, state, section, z) {
    const { column, level } = state;
    byId("source").value = source.path;
    byId("layer").replaceChildren(...layers.map(({ name }) => new Option(name, name, false, name === state.layer)));
    Object.assign(byId("level"), { max: source.levels - 1, disabled: source.levels < 2 }).value = level;
    byId("level-name").textContent = source.vertical === "layer"
      ? `Model layer ${level + 1} of ${source.levels}, from the bed`
      : `${number(Math.abs(z), 1)} m ${z < 0 ? "below" : "above"} the ${source.reference}`;
    byId("section-name").textContent = section.name;
    for (const id of ["level", "section"]) byId(id).parentElement.hidden = isPoint(source);
    byId("turn").hidden = !source.turns;
    const address = new URLSearchParams({ source: source.path, layer: state.layer, column, level });
    history.replaceState(null, "", `#${address}`);
  }
}
