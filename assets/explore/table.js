// Fills the table of links from the map's arrays, after a pause or when it comes into sight: a click stays quick.
cofail.whenPresent("#links-section", async (section) => {
  let [api, stale, inSight, columnsFor] = [null, true, false, null];

  /** The server names the columns. The effect of a link is the mark that the map gives it. */
  function columns(geometry) {
    const formats = { number: (value) => geometry.number(value), percent: cofail.percent };
    const longest = geometry.links.reduce((most, id) => Math.max(most, id.length), 0);
    const own = { id: { pinned: "left", minWidth: 90, width: Math.min(30 + 8 * longest, 170), flex: 0 }, direction: { minWidth: 120 }, place: { minWidth: 200, flex: 2 }, error: { initialSort: "desc" }, note: { minWidth: 135 } };
    const listed = [...cofail.linkColumns, { key: "note", title: "Effect", kind: "text" }];
    if (innerWidth < 700) {
      // A phone has room for two columns beside the name, so those are the flows that matter.
      const place = ({ key }) => ["id", "exact", "loading", "naive"].indexOf(key) >>> 0;
      listed.sort((a, b) => place(a) - place(b));
      Object.assign(own, { exact: { minWidth: 105 }, loading: { minWidth: 100 } });
    }
    return listed.map(({ key, title, kind, missing }) => ({
      field: key,
      headerName: title,
      flex: 1,
      minWidth: 105,
      wrapHeaderText: true,
      autoHeaderHeight: true,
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
      const note = panel.out.has(link) ? "Out" : cofail.GLYPHS[panel.marks.get(link)] ? scene.effects[panel.marks.get(link)].title : "";
      const along = geometry.base[link] < -1e-3 * geometry.noise ? -1 : 1;
      const ends = [geometry.nodes[geometry.start[link]], geometry.nodes[geometry.end[link]]];
      const [place, direction] = [geometry.substations(link), (along < 0 ? ends.reverse() : ends).join(" → ")];
      const flows = { base: along * geometry.base[link], naive: along * naive?.[link], exact: along * exact[link] };
      return { id, link, place, direction, ...flows, error: Math.abs(flows.exact - flows.naive), rating, loading: Math.abs(flows.exact) / rating, dc_loading: Math.abs(scene.compare.get("DC")?.[link]) / rating, note };
    });
    const signature = geometry.key + JSON.stringify(cofail.linkColumns);
    if (columnsFor !== signature) api.setGridOption("columnDefs", columns(geometry));
    columnsFor = signature;
    api.setGridOption("rowData", rows);
  }

  function open(row) {
    if (!row) return;
    // A tab that makes its own flows stays open, or the map would show another number than the row.
    cofail.address.update({ link: row.id, ...(!cofail.hasOwnFlows && { tool: null }) });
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
    const cue = () => {
      const width = api.getAllDisplayedColumns().reduce((sum, column) => sum + column.getActualWidth(), 0);
      document.getElementById("links-cue").dataset.cue = width > document.getElementById("links").clientWidth ? cofail.SCROLL_CUE : "";
    };
    for (const event of ["gridSizeChanged", "displayedColumnsChanged", "columnResized"]) api.addEventListener(event, cue);
    api.addEventListener("cellClicked", ({ data }) => open(data));
    api.addEventListener("cellKeyDown", ({ data, event }) => event.key === "Enter" && open(data));
    refresh();
  });
});
