// The reader's choice of source, layer and cell, and the views that follow it.

import { addressOf, viewInAddress } from "./address.js";
import { describeCell, describeSource } from "./cell.js";
import { readCell } from "./columns.js";
import { byId, html, number, sourceName } from "./dom.js";
import { colourScale, legend, readLayer, topOf } from "./layers.js";
import { MapView } from "./map.js";
import { valueOfMark } from "./marks.js";
import { remembered } from "./requests.js";
import { SectionView } from "./section.js";
import { settled } from "./settling.js";
import { openSource } from "./source.js";

export class Explorer {
  #view = { turned: false, from: NaN, zoom: 1, centre: null };
  #wanted = {}; // the layer, position and depth last asked for, which outlast a source that lacks them
  #pending = null; // what was asked for and is not yet in the view
  #place = null; // of the view that is shown
  #turn = 0; // rises with each choice, so that a slow answer to an earlier one is dropped
  #gesture = null; // the choices of one drag make one step of the history
  #described = null; // the source and the width that the notes and tables were made for

  /** `changed` is told of each cell that is shown. */
  constructor(zarr, summary, changed) {
    Object.assign(this, { summary, changed });
    this.open = remembered(20, (path) => openSource(zarr, path, summary.sources.indexOf(path)));
    const choose = (change) => this.choose(change);
    this.map = new MapView(byId("map"), summary.marks, choose, (framing, gesture) => this.#note(framing, gesture));
    this.section = new SectionView(byId("section"), choose);
    byId("source").append(...summary.sources.map((path) => new Option(sourceName(path, summary), path)));
    byId("source").onchange = ({ target }) => choose({ source: target.value });
    byId("layer").onchange = ({ target }) => choose({ layer: target.value });
    byId("level").oninput = ({ target }) => this.choose({ level: Number(target.value) }, "slider");
    byId("level").onchange = () => this.shown.then(() => { this.#gesture = null; });
    byId("turn").onclick = () => choose({ turned: !this.#view.turned });
    byId("zoom-in").onclick = () => this.map.zoomBy(2);
    byId("zoom-out").onclick = () => this.map.zoomBy(0.5);
    let width = innerWidth;
    addEventListener("resize", () => {
      if (width !== innerWidth) this.choose({}, "restore");
      width = innerWidth;
    });
    addEventListener("popstate", () => this.start());
  }

  /** At the view that the address holds, or else the strongest cell. */
  start() {
    const asked = viewInAddress();
    const { strongest, sources } = this.summary;
    [this.#wanted, this.#pending, this.#gesture] = [{}, null, null];
    if (sources.includes(asked.source)) return this.choose(asked, "restore");
    // A link from another version may name a source that this one lacks.
    const near = asked.near ?? strongest ?? undefined;
    return this.choose({ ...asked, source: strongest?.source ?? sources[0], near }, "restore");
  }

  /**
   * `change` has any of the view's keys, or `near`: a lat, lon and depth, in place of a column and
   * level. Or it gives those from the view. A `gesture` of "restore" adds no step to the history.
   */
  choose(change, gesture = null) {
    // A key that is held steps on from the last choice, whether or not that is shown yet.
    this.shown = this.#choose(change instanceof Function ? change({ ...this.#view, ...this.#pending }) : change, gesture);
    return this.shown;
  }

  async #choose(change, gesture) {
    const turn = ++this.#turn;
    const isCurrent = () => turn === this.#turn;
    const path = change.source ?? this.#view.source;
    const moved = path !== this.#view.source;
    // A slow choice is not lost when another overtakes it.
    const asked = { ...(!moved && !change.near && this.#pending), ...change, source: path };
    if ("column" in change) asked.near = change.near;
    this.#pending = asked;
    this.#view = { ...this.#view, source: path, ...(moved && { column: NaN, level: NaN, zoom: 1, centre: null }) };
    this.#busy(true, moved && `Loading ${sourceName(path, this.summary)}…`);
    try {
      const source = await this.open(path);
      const { view, place, wanted } = await settled(source, this.#view, asked, this.#wanted);
      if (!isCurrent()) return;
      [this.#view, this.#place, this.#wanted, this.#pending] = [view, place, wanted, null];
      this.#note({}, gesture);
      await this.#show(source, view, isCurrent);
      if (isCurrent()) this.#busy(false);
    } catch (error) {
      if (isCurrent()) this.#fail(error, gesture);
    }
  }

  /** Put a change that needs no drawing in the view, and the view in the address. */
  #note(change, gesture) {
    Object.assign(this.#view, change);
    const address = addressOf(this.#view, this.#place);
    const isStep = address !== location.hash && gesture !== "restore" && !(gesture && gesture === this.#gesture);
    history[isStep ? "pushState" : "replaceState"](null, "", address);
    if (gesture !== "restore") this.#gesture = gesture;
  }

  /** With `words`, they stand in for the views, which would show something else than was chosen. */
  #busy(busy, words = null) {
    for (const id of ["cell", "views"]) byId(id).setAttribute("aria-busy", String(busy));
    byId("source").value = this.#view.source;
    if (words || !busy) {
      byId("explore").classList.toggle("veiled", Boolean(words));
      byId("status").replaceChildren(...[words ?? []].flat());
    }
  }

  #fail(error, gesture) {
    const retry = html("button", { type: "button", onclick: () => this.choose({}, gesture) }, "Try again");
    this.#busy(false, [html("p", { id: "failure", role: "alert" }, error.message), retry]);
  }

  async #show(source, view, isCurrent) {
    const { column, level } = view;
    const layer = source.layers.find((each) => each.name === view.layer);
    const section = source.sectionThrough(column, view.turned);
    const [plan, cut, heights, cell] = await Promise.all([
      source.corners ? readLayer(source, layer, { [source.vertical]: level }) : [],
      readLayer(source, layer, section.at), source.heights(section.columns), readCell(source, column, level),
    ]);
    if (!isCurrent()) return;

    const marked = this.summary.marks.map((mark) => valueOfMark(mark, layer, this.#place));
    // The scale only grows, so that levels can be compared by their colours.
    layer.top = Math.max(layer.top ?? 0, topOf(plan, cut), topOf(marked));
    const stops = this.summary.colours[layer.colours];
    const colour = colourScale(stops, layer);
    const values = source.hasLevels(layer.variable) ? cut : heights.map((_, n) => cut[n % cut.length]);
    const { z } = this.#place;
    this.#showControls(source, view, section, z);
    this.map.show(source, view, section.bearing, (each) => colour(plan[each]), marked.map((each) => Number.isFinite(each) && colour(each)));
    if (source.hasProfile) this.section.show(source, section, heights, values, { layer, colour }, view);
    byId("legend").replaceChildren(...legend(layer, stops, this.summary.marks, marked));

    const full = byId("explore").clientWidth;
    const width = matchMedia("(max-width: 820px)").matches ? full - 26 : (full - 12) / 2 - 34;
    const context = { width, from: view.from, startAt: (from) => this.#note({ from }, null) };
    byId("cell").replaceChildren(...describeCell(source, column, z, cell, context));
    if (this.#described !== `${source.path} ${width}`) {
      const { notes, whole } = describeSource(source, sourceName(source.path, this.summary), width);
      byId("source-notes").replaceChildren(...notes);
      byId("whole").replaceChildren(...whole);
      this.#described = `${source.path} ${width}`;
    }
    this.changed(source, source.at(column, level));
  }

  #showControls(source, { layer, level }, section, z) {
    byId("layer").replaceChildren(...source.layers.map(({ name }) => new Option(name, name, false, name === layer)));
    const side = `${number(Math.abs(z), 1)} m ${z < 0 ? "below" : "above"} the ${source.reference}`;
    const words = source.vertical === "layer" ? `Model layer ${level + 1} of ${source.levels}, from the bed`
      : { bin: `Bin ${z}`, range: `${number(z, 1)} m from the head` }[source.reference] ?? side;
    Object.assign(byId("level"), { max: source.levels - 1, disabled: source.levels < 2 }).value = level;
    byId("level").setAttribute("aria-valuetext", words);
    byId("level-name").textContent = words;
    byId("section-name").textContent = section.name;
    for (const id of ["level", "section"]) byId(id).parentElement.hidden = !source.hasProfile;
    byId("turn").hidden = !source.turns;
  }
}
