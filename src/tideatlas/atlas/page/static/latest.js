// Sends the reader to the page of whichever version is the latest now.
(async () => {
  try {
    const { version } = await (await fetch("latest.json", { cache: "no-store" })).json();
    location.replace(`./${encodeURIComponent(version)}/index.html${location.hash}`);
  } catch {
    document.getElementById("note").textContent =
      "No published version was found. To open an atlas on a disk, use: tideatlas view STORE";
  }
})();
