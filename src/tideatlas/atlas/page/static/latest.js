// Sends the reader to the page of whichever version is the latest now.
(async () => {
  try {
    const { version } = await (await fetch("latest.json", { cache: "no-store" })).json();
    const page = `./${encodeURIComponent(version)}/index.html`;
    if ((await fetch(page)).ok) location.replace(page + location.hash);
    else document.getElementById("note").textContent = `The latest version, ${version}, has no page.`;
  } catch {
    document.getElementById("note").textContent =
      "No published version was found. To open an atlas on a disk, use: tideatlas view STORE";
  }
})();
