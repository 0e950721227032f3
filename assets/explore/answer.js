// Explore asks the server about each new address, and draws the sentence and the maps in the same frame.
cofail.whenPresent(".explore", (page) => {
  const { address } = cofail;
  const FRESH = 2000;
  let [asked, accepted, timer, count, usedDash, early] = [null, null, null, 0, false, null];

  /** Send the question, unless it has just been sent ahead. */
  function request(query) {
    const body = JSON.stringify({ address: query, has: cofail.maps.map?.geometry?.key ?? null });
    if (early?.body === body && performance.now() - early.time < FRESH) return early;
    const answer = fetch(`${cofail.root()}_explore`, { method: "POST", headers: { "Content-Type": "application/json" }, body })
      .then((response) => (response.ok ? response.json() : null))
      .catch(() => null); // `connection.js` says so
    return { body, answer, time: performance.now() };
  }

  async function ask() {
    clearTimeout(timer);
    const [turn, query] = [++count, (asked = address.query())];
    const slow = setTimeout(() => turn === count && page.setAttribute("aria-busy", true), 400);
    const sent = request(query);
    early = null;
    const answer = await sent.answer;
    clearTimeout(slow);
    if (turn !== count) return;
    page.removeAttribute("aria-busy");
    if (answer) show(answer, query);
  }

  function show({ parts, scene, geometry, refused, ...status }, query) {
    // Only Dash can draw a table, so a side panel that holds one goes to Dash.
    if ("side" in parts && (usedDash || !cofail.isPlain(parts.side))) {
      usedDash = !cofail.isPlain(parts.side);
      cofail.setProps("side-dash", { children: usedDash ? parts.side : null });
      if (usedDash) parts.side = null;
    }
    for (const [id, tree] of Object.entries(parts)) cofail.render(document.getElementById(id === "side" ? "side-plain" : id), tree);
    if (scene) {
      accepted = scene.asked;
      adjust(status);
      cofail.showScene(scene, geometry ?? cofail.maps.map.geometry, "map");
      if (!refused) accepted = address.query();
    }
    if (!refused || query !== address.query()) return;
    // The address goes back to what is on the screen. An expired upload's stays, for its failed links.
    if (!address.get("grid")?.startsWith("upload:")) address.go(accepted, { quiet: true });
    else if (document.getElementById("notice").textContent.includes("no longer here")) cofail.ownGrids.forget(address.get("grid"));
  }

  function adjust({ columns, isCustom, colours, waiting, explains, hasAc, time }) {
    document.getElementById("model").hidden = !hasAc;
    cofail.showTime(time);
    cofail.showNewLink();
    [cofail.linkColumns, cofail.hasOwnFlows] = [columns, isCustom];
    page.querySelector(".map-options").classList.toggle("idle", isCustom);
    page.querySelector('select[data-key="least"]').parentNode.hidden = (explains || !colours.difference) && address.get("tool") !== "examples";
    const menu = page.querySelector('select[data-key="colour"]');
    for (const option of menu.options) option.hidden = option.disabled = colours[option.value] === false && option.value !== address.get("colour");
    menu.parentNode.hidden = explains;
    menu.dataset.default = colours.loading ? "loading" : "flow";
    if (waiting) timer = setTimeout(ask, 400);
  }

  address.onForesee((query) => (early = request(query)));
  address.onChange(() => (address.quiet ? (asked = address.query()) : asked !== address.query() && ask()));
  if (asked === null) ask();
});
