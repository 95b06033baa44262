// Taking the atlas away: where it came from, and the Python that opens it.

import { counted, facts, html, muted } from "./dom.js";

export function provenance(manifest) {
  const { code, deployments } = manifest;
  const files = Object.values(deployments).reduce((sum, each) => sum + Object.keys(each.sources).length, 0);
  return html("div", { class: "panel" }, html("h3", {}, "Provenance"),
    facts([
      ["Version", manifest.version],
      ["Made", manifest.date_created.replace("T", " ").replace("Z", " UTC")],
      ["From", `${counted(files, "file")} in ${counted(Object.keys(deployments).length, "deployment")}`],
      ["Code", `tideatlas ${code.tideatlas} (${code.digest})`],
      ["Astronomy", `UTide ${code.utide}`],
    ]),
    muted(html("a", { href: "manifest.json" }, "manifest.json"), " has every setting, and each file's digest."));
}

/** What `open_atlas` takes for this page: its store, or its own address if atlas/ was published alone. */
export function storeAddress() {
  const folder = new URL("..", location);
  return folder.pathname.endsWith("/atlas/") ? folder.href.slice(0, -"/atlas/".length) : `${folder.href}index.html`;
}

/** Returns the panel, and a function that adds the lines for a cell. */
export function python(store, version) {
  const quoted = JSON.stringify; // JSON's strings are Python's too
  const opening = `import tideatlas\n\natlas = tideatlas.open_atlas(\n    ${quoted(store)},\n    version=${quoted(version)},\n)`;
  const code = Object.assign(html("code", { id: "python" }), { textContent: opening });
  let reset;
  const copy = async ({ target }) => {
    clearTimeout(reset);
    target.textContent = "Copy";
    getSelection().selectAllChildren(code);
    // Browsers give the clipboard only to pages on HTTPS or on this machine.
    const copied = await navigator.clipboard?.writeText(code.textContent).then(() => true, () => false);
    target.textContent = copied ? "Copied" : "Selected: now copy it";
    reset = setTimeout(() => { target.textContent = "Copy"; }, 2500);
  };
  const panel = html("div", { class: "panel" }, html("h3", {}, "Open this version in Python"),
    html("pre", {}, code), html("button", { type: "button", id: "copy", onclick: copy }, "Copy"));
  const showCell = (source, at) => {
    const indexes = Object.entries(at).map(([dim, index]) => `${dim}=${index}`).join(", ");
    code.textContent = `${opening}\ncell = atlas[${quoted(source.path)}]${indexes && `.isel(${indexes})`}`;
  };
  return [panel, showCell];
}
