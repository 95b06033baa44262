// Opens the version that this page lies in, and fills the page.

import { viewInAddress } from "./address.js";
import { byId, html } from "./dom.js";
import { Explorer } from "./explorer.js";
import { health } from "./health.js";
import { lead } from "./lead.js";
import { fetched, fetchJson } from "./requests.js";
import { provenance, python, storeAddress } from "./reuse.js";
import { making, offerVersions } from "./versions.js";
import { Zarr } from "./zarr.js";

const notice = (text) => byId("notices").append(html("p", { class: "notice" }, text));

function introduce(about) {
  document.body.dataset.opened = "yes";
  document.title = about.title;
  byId("title").textContent = about.title;
  byId("about").textContent = about.summary ?? `Version ${about.version}`;
  const makers = [about.creator_name, about.institution].filter(Boolean).join(", ");
  const linked = /^https?:\/\//.test(about.creator_url ?? "") && makers;
  byId("credit").append(...[
    makers && ["Made by ", linked ? html("a", { href: about.creator_url }, makers) : makers, "."],
    about.acknowledgement,
    about.license ? `Licence: ${about.license}` : "No licence is stated.",
  ].filter(Boolean).map((text) => html("div", {}, text)));
}

async function main() {
  // `tideatlas view` names the store itself, as its own address does not last.
  const withStore = async (response) => [await response.json(), response.headers.get("X-Tideatlas-Store")];
  const [zarr, summary, [manifest, named]] = await Promise.all([
    Zarr.open("atlas.zarr"), fetchJson("page/summary.json"), fetched("manifest.json", withStore),
  ]);
  introduce(zarr.attributes(""));
  offerVersions(manifest.version).catch(() => {}); // a version may be copied away on its own
  const [panel, showCell] = python(named ? decodeURIComponent(named) : storeAddress(), manifest.version);
  const explorer = summary.sources.length ? new Explorer(zarr, summary, showCell) : null;
  const isShared = viewInAddress().source !== null;
  byId("explore").hidden = !explorer;
  const started = explorer?.start();

  byId("lead").append(...lead(summary, (near, layer) => {
    explorer.choose({ source: near.source, near, layer });
    byId("explore").scrollIntoView({ behavior: "smooth" });
  }));
  byId("health").append(...health(manifest.deployments, summary));
  byId("making").append(...making(summary));
  byId("reuse").append(panel, provenance(manifest));
  if (explorer && summary.has_shoreline) {
    fetchJson("shoreline.json").then(({ coordinates }) => explorer.map.setShore(coordinates))
      .catch((error) => notice(`The shore is not drawn. ${error.message}`));
  }
  await started;
  if (isShared) byId("explore").scrollIntoView();
}

main().catch((error) => {
  if (!document.body.dataset.opened) byId("title").textContent = "The atlas could not be opened";
  document.body.dataset.opened = "yes";
  byId("about").textContent = `${error.message} Reload the page to try again.`;
});
