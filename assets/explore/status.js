// What Explore does with the server's word on an address.
(() => {
  const { address } = cofail;
  let [accepted, timer] = [null, null];

  cofail.exploreStatus = (status) => {
    clearTimeout(timer);
    if ("accepted" in status) {
      accepted = status.accepted;
      cofail.linkColumns = status.columns;
      document.querySelector(".map-options").classList.toggle("idle", status.own);
      const colour = document.querySelector('select[data-key="colour"]');
      colour.querySelector('[value="loading"]').disabled = !status.rated;
      colour.dataset.default = status.rated ? "loading" : "flow";
      setTimeout(() => cofail.showGridName(address.get("grid"), cofail.maps.map?.geometry.name));
      if (status.waiting) timer = setTimeout(() => cofail.setProps("tick", { data: Date.now() }), 400);
    } else if (status.refused === address.query()) {
      // The address goes back to what is on the screen. An expired upload's stays, for its failed links.
      accepted = status.instead ?? accepted;
      if (!address.get("grid")?.startsWith("upload:")) address.go(accepted, { quiet: true });
    }
  };
})();
