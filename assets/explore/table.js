// Fills the table of links from the map's arrays, after a pause or when it comes into sight: a click stays quick.
cofail.whenPresent("#links-section", async (section) => {
  let [api, stale, inSight, columnsFor] = [null, true, false, null];

  /** The server names the columns. The effect of a link is the mark that the map gives it. */
  function columns(geometry) {
    const formats = { number: (value) => geometry.number(value), percent: cofail.percent };
    const own = { id: { pinned: "left" }, error: { initialSort: "desc", minWidth: 185 }, note: { minWidth: 160 } };
    return [...cofail.linkColumns, { key: "note", title: "Effect", kind: "text" }].map(({ key, title, kind, missing }) => ({
      field: key,
      headerName: title,
      flex: 1,
      minWidth: 120,
      cellDataType: false,
      comparator: cofail.compare,
      sortingOrder: key === "id" ? ["asc", "desc"] : ["desc", "asc"],
      ...(kind in formats && {
        type: "rightAligned",
        valueFormatter: ({ value }) => (Number.isFinite(value) ? formats[kind](value) : missing),
      }),
      ...own[key],
    }));
  }

  function refresh() {
    const { geometry, scene } = cofail.maps.map ?? {};
    if (!api || !scene || !stale || !cofail.linkColumns) return;
    stale = false;
    const panel = scene.panels.at(-1);
    const exact = scene.compare.get("Exact") ?? panel.flow ?? geometry.base;
    const naive = scene.compare.get("Naive");
    const rows = geometry.links.map((id, link) => {
      const rating = Number.isFinite(geometry.rating[link]) ? geometry.rating[link] : NaN;
      const note = panel.out.has(link) ? "Failed" : (scene.effects[panel.marks.get(link)]?.title ?? "");
      const flows = { base: geometry.base[link], naive: naive?.[link] ?? NaN, exact: exact[link] };
      return { id, link, ...flows, error: Math.abs(flows.exact - flows.naive), rating, loading: Math.abs(flows.exact) / rating, note };
    });
    if (columnsFor !== geometry) api.setGridOption("columnDefs", columns((columnsFor = geometry)));
    api.setGridOption("rowData", rows);
  }

  function open(row) {
    if (!row) return;
    const map = cofail.maps.map;
    cofail.address.update({ link: row.id, tool: null });
    if (!map.view.contains(map.view.middle(row.link))) map.showLinks([row.link]);
    scrollTo({ top: 0 });
  }

  let timer;
  document.addEventListener("cofail:scene", () => {
    stale = true;
    clearTimeout(timer);
    const soon = inSight || !columnsFor;
    if (soon || cofail.maps.map.geometry.links.length < 3000) timer = setTimeout(refresh, soon ? 100 : 1200);
  });
  new IntersectionObserver(([entry]) => (inSight = entry.isIntersecting) && refresh()).observe(section);
  cofail.whenPresent("#links .ag-root", async () => {
    api = await dash_ag_grid.getApiAsync("links");
    api.addEventListener("cellClicked", ({ data }) => open(data));
    api.addEventListener("cellKeyDown", ({ data, event }) => event.key === "Enter" && open(data));
    refresh();
  });
});
