// Says why the page is still empty. It is no module, since a browser runs none from a disk.
(() => {
  const say = (text) => {
    if (!document.body.dataset.opened) document.getElementById("about").textContent = text;
  };
  if (location.protocol === "file:") {
    say("A browser does not let this page read its data from a disk. Open it with: tideatlas view STORE");
    return;
  }
  const slow = setTimeout(say, 8000, "The server is slow, and the atlas is still loading.");
  addEventListener("error", ({ target }) => {
    if (!(target instanceof HTMLScriptElement)) return;
    clearTimeout(slow);
    say("Part of this page could not be fetched. Check your connection, and reload it.");
  }, true);
})();
