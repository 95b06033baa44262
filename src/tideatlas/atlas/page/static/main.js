// Opens the version that this page lies in, and fills the page.

import { byId, html, muted, spoken } from "./dom.js";
import { Explorer } from "./explorer.js";
import { health } from "./health.js";
import { lead } from "./lead.js";
import { provenance, python } from "./reuse.js";
import { fetched, Zarr } from "./zarr.js";

const notice = (...text) => byId("notices").append(html("p", { class: "notice" }, text));

function failed(error) {
  byId("failure")?.remove();
  const message = html("p", { class: "notice", id: "failure" }, `${error.message} Reload the page to try again.`);
  if (byId("explore").hidden) byId("notices").append(message);
  else byId("cell").replaceChildren(message);
  console.error(error);
}

function introduce(about) {
  document.title = byId("title").textContent = about.title;
  byId("about").textContent = about.summary ?? `Version ${about.version}`;
  const makers = [about.creator_name, about.institution].filter(Boolean).join(", ");
  const linked = /^https?:\/\//.test(about.creator_url ?? "") && makers;
  byId("credit").append(...[
    makers && ["Made by ", linked ? html("a", { href: about.creator_url }, makers) : makers, "."],
    about.acknowledgement,
    about.license ? `Licence: ${about.license}` : "No licence is stated.",
  ].filter(Boolean).map((text) => html("div", {}, text)));
}

/** Whatever the map does not show. */
function listOthers(zarr, { families }) {
  const groups = (path) => zarr.groupsIn(path).map((each) => spoken(each.split("/").at(-1)))
    .filter((name) => name !== "bounds").join(", ");
  const paths = Object.keys(families).filter((name) => !families[name].mapped).flatMap((name) => zarr.groupsIn(name));
  const bursts = zarr.groupsIn("stations")
    .filter((path) => zarr.has(`${path}/turbulence/time`) && zarr.shape(`${path}/turbulence/time`)[0] > 0);
  const rows = [...paths.map((path) => [path, groups(path)]), ...bursts.map((path) => [path, "turbulence"])];
  byId("others").hidden = !rows.length;
  byId("others").append(html("h2", {}, "Also in this atlas"), html("div", { class: "panel" },
    html("ul", {}, rows.map(([path, held]) => html("li", {}, html("b", {}, path), `: ${held}`))),
    muted("Open these in Python, or take them away with tideatlas export.")));
}

/** A reader who came by an old link should know what became of this version. */
async function warnUnlessLatest(version) {
  const read = async (path) => (await fetched(path, { cache: "no-store" })).json();
  const [latest, { versions }] = await Promise.all([read("../latest.json"), read("../versions.json")]);
  if (latest.version === version) return;
  const { state, reasons } = versions.find((each) => each.version === version) ?? {};
  const what = { published: "is not the latest.", withdrawn: "was withdrawn." }[state]
    ?? `was never published. ${(reasons ?? []).join(" ")}`;
  notice(`This version ${what} `, html("a", { href: "../index.html" }, "Open the latest"));
}

async function main() {
  const [zarr, summary, answer] = await Promise.all([
    Zarr.open("atlas.zarr"), fetched("page/summary.json").then((each) => each.json()), fetched("manifest.json"),
  ]);
  const manifest = await answer.json();
  introduce(zarr.attributes(""));
  warnUnlessLatest(manifest.version).catch(() => {}); // a version may be copied away on its own
  listOthers(zarr, summary);
  byId("health").append(...health(manifest.deployments));
  // `tideatlas view` names the store itself, as its own address does not last.
  const named = answer.headers.get("X-Tideatlas-Store");
  const store = named ? decodeURIComponent(named) : new URL("../..", location).href.replace(/\/$/, "");
  const [panel, showCell] = python(store, manifest.version);
  byId("reuse").append(panel, provenance(manifest));

  let explorer = null;
  byId("lead").append(...lead(summary, (near, layer) => {
    explorer?.choose({ source: near.source, near, layer });
    byId("explore").scrollIntoView({ behavior: "smooth" });
  }));
  if (!summary.sources.length) return;
  const stations = await Promise.all(zarr.groupsIn("stations").map(async (path) => {
    const [[lat], [lon]] = await Promise.all(["lat", "lon"].map((name) => zarr.read(`${path}/tides/${name}`)));
    return { path, lat, lon };
  }));
  byId("explore").hidden = false;
  explorer = new Explorer(zarr, summary, stations, showCell, failed);
  await explorer.start();
}

main().catch(failed);
