// Sends the reader to the page of whichever version is the latest now.
(async () => {
  const say = (text) => { document.getElementById("note").textContent = text; };
  if (location.protocol === "file:") {
    say("A browser does not let this page read its data from a disk. Open it with: tideatlas view STORE");
    return;
  }
  const isAbsent = ({ status }) => status === 403 || status === 404; // a bucket may give either
  const trouble = ({ status }) => `The server could not answer (error ${status}). Reload the page to try again.`;
  try {
    const pointer = await fetch("latest.json", { cache: "no-store" });
    if (!pointer.ok) return say(isAbsent(pointer) ? "No version has been published here yet." : trouble(pointer));
    const { version } = await pointer.json();
    const address = `./${encodeURIComponent(version)}/index.html`;
    const page = await fetch(address);
    if (page.ok) location.replace(address + location.hash);
    else say(isAbsent(page) ? `The latest version, ${version}, has no page.` : trouble(page));
  } catch {
    say("The server did not say which version is the latest. Check your connection, and reload the page.");
  }
})();
