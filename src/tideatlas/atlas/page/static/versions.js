// This version among the others: what made it, what changed, and the way to another.

import { byId, html, muted, titledTable } from "./dom.js";
import { fetchJson } from "./requests.js";

const pageOf = (version) => `../${encodeURIComponent(version)}/index.html`;

/** It leads to the same view in another page. */
const link = (address, text) =>
  html("a", { href: address, onclick: ({ target }) => { target.href = address + location.hash; } }, text);

/** Fills the choice of version, and warns a reader who came by an old link. */
export async function offerVersions(version) {
  const read = (path) => fetchJson(path, { cache: "no-store" });
  const [latest, { versions }] = await Promise.all([read("../latest.json"), read("../versions.json")]);
  const offered = versions.filter((each) => each.state === "published" || each.version === version).reverse();
  const name = (each) => `${each.created.slice(0, 19).replace("T", " ")}${each.version === latest.version ? " (latest)" : ""}`;
  const choice = byId("version");
  choice.append(...offered.map((each) => new Option(name(each), each.version, false, each.version === version)));
  choice.onchange = () => {
    const address = pageOf(choice.value) + location.hash;
    choice.value = version; // for when the reader comes back
    location.assign(address);
  };
  choice.parentElement.hidden = offered.length < 2;
  if (latest.version === version) return;
  const { state, reasons } = versions.find((each) => each.version === version) ?? {};
  const what = { published: "is not the latest.", withdrawn: "was withdrawn." }[state]
    ?? `was never published. ${(reasons ?? []).join(" ")}`;
  byId("notices").append(html("p", { class: "notice" }, `This version ${what} `, link("../index.html", "Open the latest")));
}

export function making({ changes, inputs: { turbines, settings } }) {
  const changed = !changes ? muted("This is the first version.") : [
    html("ul", {}, changes.lines.map((line) => html("li", {}, line))),
    muted("The version before was ", link(pageOf(changes.previous), changes.previous), "."),
  ];
  return [html("h2", {}, "How this version was made"), html("div", { class: "pair" },
    html("div", { class: "panel", id: "changes" }, html("h3", {}, "What changed"), changed),
    html("div", { class: "panel", id: "settings" }, turbines ? titledTable(turbines) : html("h3", {}, "Settings"),
      settings.map((each) => html("details", {}, html("summary", {}, each.title), titledTable({ ...each, title: "" })))))];
}
