// The tables of `components/table.py`.
(() => {
  const { address } = cofail;
  const collator = new Intl.Collator("en", { numeric: true });
  const isMissing = (value) => value === null || Number.isNaN(value);

  /** Names sort as people count them, and missing numbers go last in either direction. */
  cofail.compare = (a, b, _rowA, _rowB, descending) => {
    if (isMissing(a) || isMissing(b)) return (descending ? -1 : 1) * (isMissing(a) - isMissing(b));
    return typeof a === "string" ? collator.compare(a, b) : a - b;
  };
  Object.assign((window.dashAgGridFunctions ??= {}), { cofailAsGiven: () => 0 });

  cofail.SCROLL_CUE = "Scroll the table sideways for more columns →";

  const PLACE = /( \([^()]*(?: – |(?<=\()at )[^()]*\))/g;
  const span = (className, text, key) => React.createElement("span", { key, className }, text);
  const unbroken = (text) => text.split(/(\b\w{1,9}-\d[\w/]{0,9})/).map((part, k) => (k % 2 ? span("name", part, k) : part));
  /** What stands in brackets after an id, such as its substations, is set in a lighter type. */
  const withPlaces = (text) => text.split(PLACE).map((part, k) => (k % 2 ? span("place", part, k) : unbroken(part)));

  Object.assign((window.dashAgGridComponentFunctions ??= {}), {
    cofailText: ({ value }) => React.createElement("span", {}, withPlaces(value)),
    cofailLink: ({ path, data, value }) =>
      React.createElement(data.opens ? "a" : "span", data.opens && { href: path, "data-carry": data.opens, tabIndex: -1 }, withPlaces(value)),
    cofailEffect({ data, value }) {
      if (!data.effect) return value;
      const [, name, rest] = value.match(/^([^,]*)(.*)/);
      return React.createElement("span", {}, React.createElement("span", { className: `effect ${data.effect}` }, name), rest);
    },
  });

  // A click anywhere in a row follows its link, and so does Enter on any of its cells.
  const follow = (target) => target.closest(".data-grid.opens .ag-row")?.querySelector("a")?.click();
  document.addEventListener("click", ({ target }) => !target.closest("a") && getSelection().isCollapsed && follow(target));
  document.addEventListener("keydown", ({ target, key }) => key === "Enter" && follow(target));

  /** Give each column the width of its longest text. Where room is short, long text wraps. */
  function fit(api, holder) {
    const { fontFamily } = getComputedStyle(holder);
    const rem = parseFloat(getComputedStyle(document.documentElement).fontSize);
    const context = cofail.element("canvas").getContext("2d");
    context.font = `600 ${0.93 * rem}px ${fontFamily}`;
    const room = holder.clientWidth - 2;
    // On a phone, a long table leaves out the substations, so that all its columns fit.
    const isTerse = holder.classList.toggle("terse", "paging" in holder.dataset && room < 26 * rem);
    const rows = api.getGridOption("rowData").map(({ texts }) => ({ texts: isTerse ? texts.map((text) => text.replace(PLACE, "")) : texts }));
    const all = api.getColumnDefs().map(({ colId, headerName, wrapText, cellRenderer }, k, definitions) => {
      const padding = (wrapText && k && !definitions[k - 1].wrapText ? 1.3 : 0.8) * rem + 4;
      const widths = [...new Set(rows.map((row) => row.texts[k]))].map((text) => context.measureText(text).width);
      const heading = context.measureText(headerName).width + (api.getColumn(colId).getSort() ? 1.5 * rem : 0);
      const mark = cellRenderer === "cofailEffect" ? 1.3 * rem : 0;
      const wanted = widths.reduce((most, width) => Math.max(most, width + mark), heading) + padding;
      const isPlaced = rows.some((row) => row.texts[k].search(PLACE) >= 0);
      const least = wrapText ? Math.min(wanted, Math.max(heading + rem, (mark ? 7 : isPlaced ? (k ? 9 : 7) : k ? 11 : 10) * rem)) : wanted;
      // As a last resort a heading wraps, so that fewer columns are cut off at the edge.
      const word = Math.max(...headerName.split(" ").map((text) => context.measureText(text).width), 0.6 * heading);
      const snug = widths.reduce((most, width) => Math.max(most, width), word) + padding;
      // No name is ever broken, so a column is at least as wide as its longest name.
      const name = rows.flatMap((row) => row.texts[k].replace(PLACE, "").split(" ")).reduce((most, text) => Math.max(most, context.measureText(text).width), 0);
      const narrow = Math.min(snug, Math.max(isPlaced ? least : mark ? 5.8 * rem : 14 * rem, Math.min(name + padding, 14 * rem)));
      return { colId, headerName, wanted, least: Math.max(least, Math.min(name + padding, 14 * rem, wanted)), mark, isNumber: !wrapText, narrow, slack: isTerse && wrapText && !mark ? Math.max(narrow - Math.max(5.5 * rem, word + padding, name + padding), 0) : 0 };
    });
    const columns = [...all];
    const total = (key) => columns.reduce((sum, column) => sum + column[key], 0);
    // A last column that names the finding must stay in view. The numbers before it give way, except for the first.
    while (all.at(-1).mark && total("narrow") > room && columns.at(-3)?.isNumber) columns.splice(-2, 1);
    const [wanted, least, narrow, slack] = ["wanted", "least", "narrow", "slack"].map(total);
    function width(column) {
      if (room > wanted) return (column.wanted * room) / wanted;
      if (room < Math.min(narrow, least)) return column.narrow - column.slack * Math.min(1, (narrow - room) / slack); // it may scroll sideways
      if (room < least) return (column.narrow * room) / narrow;
      return column.least + ((room - least) / (wanted - least || 1)) * (column.wanted - column.least);
    }
    api.applyColumnState({ state: all.map((column) => ({ colId: column.colId, hide: !columns.includes(column), width: Math.floor(width(column)) })) });
    const hidden = all.filter((column) => !columns.includes(column)).map((column) => `“${column.headerName}”`);
    const scrolls = columns.reduce((sum, column) => sum + Math.floor(width(column)), 0) > room + 2;
    holder.dataset.cue = [scrolls && cofail.SCROLL_CUE, hidden.length && `A wider screen and the CSV also show ${hidden.join(", ")}.`].filter(Boolean).join(" ");
  }

  /** The server holds a long table. The address says how it is filtered and sorted, and which page is in view. */
  function followAddress(api, holder, { route, ...first }) {
    const { element } = cofail;
    const input = element("input", { type: "search", placeholder: "Filter the rows, such as by a name", "aria-label": "Filter the rows" });
    const [matching, place] = [element("span", { class: "muted", role: "status" }), element("span", { class: "muted" })];
    const asked = () => ["filter", "sort", "page"].map((key) => address.get(key) ?? "");
    let [paging, request] = [first, null];

    const turns = [["First page", "«", () => 1], ["Previous page", "‹", () => paging.page - 1], ["Next page", "›", () => paging.page + 1], ["Last page", "»", () => paging.last]];
    const buttons = turns.map(([label, sign, target]) => {
      const button = element("button", { class: "button small", "aria-label": label, title: label }, sign);
      button.addEventListener("click", () => ask({ page: target() > 1 ? String(target()) : null }));
      return button;
    });

    function show() {
      [matching.textContent, place.textContent] = [paging.matching, paging.place];
      buttons.forEach((button, k) => (button.disabled = paging.page === (k < 2 ? 1 : paging.last)));
      buttons.forEach((button) => (button.hidden = paging.last === 1));
    }

    async function ask(changes) {
      address.update(changes, { quiet: true });
      request?.abort();
      const { signal } = (request = new AbortController());
      try {
        const response = await fetch(`${route}?${address.query()}`, { signal });
        if (!response.ok) throw new Error(response.headers.get("Content-Type").startsWith("text/plain") ? await response.text() : "");
        const answer = await response.json();
        if (api.isDestroyed()) return;
        paging = answer.paging;
        api.setGridOption("rowData", answer.rows);
        show();
      } catch (error) {
        if (!signal.aborted) matching.textContent = `The rows could not be fetched, so the table shows the earlier rows. ${error.message}`;
      }
    }

    const [text, sort] = asked();
    input.value = text;
    api.applyColumnState({ state: [{ colId: sort.replace(/^-/, ""), sort: sort.startsWith("-") ? "desc" : "asc" }] });
    input.addEventListener("input", () => ask({ filter: input.value.trim(), page: null }));
    api.addEventListener("sortChanged", ({ source }) => {
      const column = api.getColumnState().find((state) => state.sort);
      if (source !== "api") ask({ sort: column ? (column.sort === "desc" ? "-" : "") + column.colId : null, page: null });
    });
    holder.querySelector(".table-filter").replaceChildren(input, matching);
    holder.querySelector(".table-pages").replaceChildren(place, ...buttons);
    show();
    if (String(asked()) !== String(paging.asked)) ask({});
  }

  document.addEventListener("click", ({ target }) => {
    const link = target.closest("[data-remembers] a[data-carry]");
    if (link) address.leaveAs(JSON.parse(link.dataset.carry));
  });

  cofail.whenPresent("[data-table] .ag-root", async (root) => {
    const holder = root.closest("[data-table]");
    const api = await dash_ag_grid.getApiAsync(holder.dataset.table);
    const refit = () => api.isDestroyed() || fit(api, holder);
    refit();
    for (const event of ["gridSizeChanged", "rowDataUpdated", "sortChanged"]) api.addEventListener(event, refit);
    if (holder.dataset.paging) followAddress(api, holder, JSON.parse(holder.dataset.paging));
  });
})();
