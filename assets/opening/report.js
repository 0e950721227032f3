// The parts of the panel that describe a grid: its counts, its assumptions, its columns and its snapshots.
(() => {
  const { address, element: make } = cofail;
  const opening = (cofail.opening ??= {});
  const option = (value, label) => make("option", { value }, label);

  opening.help = (site, url) => {
    const kinds = { power: "Power grid", resistors: "Resistors", pipes: "Pipes or veins" };
    const link = (kind, suffix, label) =>
      make("a", { href: url(`template/${kind}.${suffix}`), download: "", "aria-label": `${kinds[kind]} template, ${label}` }, label);
    const rows = Object.keys(kinds).map((kind) =>
      make("li", {}, `${kinds[kind]}: `, link(kind, "xlsx", "Excel"), " or ", link(kind, "zip", "CSV")),
    );
    return [
      make("summary", {}, "Formats, and templates to fill in"),
      make("p", { class: "muted" }, `cofail reads ${site.formats}.`),
      make("ul", { class: "plain" }, ...rows),
    ];
  };

  /** The menu of a column's unit, which follows its role. A unit that is not on offer is shown, and never sent. */
  function unitMenu(column, roleMenu, units) {
    const menu = make("select", { class: "unit", "aria-label": "Unit" });
    const fill = (shown) => {
      const offered = units[roleMenu.value] ?? units[roleMenu.value.replace(/:.*/s, ":")] ?? [];
      menu.replaceChildren(...(offered.includes(shown) ? [] : [option("", shown || "unit")]), ...offered.map((unit) => option(unit, unit)));
      menu.value = offered.includes(shown) ? shown : "";
      menu.hidden = !offered.length && !shown;
      menu.disabled = roleMenu.disabled || !offered.length;
    };
    fill(column.unit);
    roleMenu.addEventListener("change", () => fill(""));
    menu.toggleAttribute("data-chosen", column.has_chosen_unit);
    menu.addEventListener("change", () => menu.toggleAttribute("data-chosen", true));
    return menu;
  }

  function roleMenu(column, table, roles) {
    const kinds = { nodes: ["nodes", "links"], profile: ["profile"] }[table.kind] ?? ["links", "nodes"];
    const options = (kind) => roles[kind].map((role) => option(...role));
    const groups = table.kind === "profile" ? options("profile") : kinds.map((kind) => make("optgroup", { label: `Of ${kind}` }, ...options(kind)));
    const isListed = !column.role || kinds.some((kind) => roles[kind].some(([role]) => role === column.role));
    const menu = make("select", {}, option("ignore", "not used"), ...(isListed ? [] : [option(column.role, column.role)]), ...groups);
    menu.value = column.role || "ignore";
    return menu;
  }

  /** A menu for each column, and one for its unit. `apply(token, columns, words)` reads the tables again. */
  opening.columns = (upload, button, apply) => {
    const menus = [];
    const tables = upload.tables.filter((table) => table.columns.length).map((table) => {
      const rows = table.columns.map((column) => {
        const menu = Object.assign(roleMenu(column, table, upload.roles), { disabled: !apply });
        const unit = unitMenu(column, menu, upload.units);
        menus.push([`${table.name}:${column.header}`, menu, unit]);
        const examples = make("span", { class: "muted" }, column.examples.filter(Boolean).join(", "));
        const label = make("label", { class: "column" }, make("span", {}, make("b", { title: column.header }, column.header), examples), menu);
        return make("div", { class: "with-unit", role: "group", "aria-label": column.header }, label, unit);
      });
      return make("fieldset", {}, make("legend", {}, `${table.name} · ${table.kind || "not used"}`), ...rows);
    });
    if (!apply) return make("div", { class: "columns" }, ...tables, make("p", { class: "muted" }, "To change how a column is read, start cofail again with --column."));
    // Once one unit is chosen, every other column keeps the unit that it shows.
    const columns = () => {
      const sendsUnits = menus.some(([, , unit]) => unit.hasAttribute("data-chosen"));
      return Object.fromEntries(menus.map(([key, menu, unit]) => [key, menu.value + (sendsUnits && unit.value ? ` [${unit.value}]` : "")]));
    };
    const submit = (words) => button("Read with these columns", () => apply(upload.token, columns(), words()), "primary");
    if (upload.roles.profile) return make("div", { class: "columns" }, ...tables, submit(() => ({})));
    const names = { unit: "Unit of flow", flow: "What flows", potential: "Name of the potential" };
    const hints = { unit: upload.unit || "as in the headers", flow: "such as water", potential: "such as pressure" };
    const inputs = Object.keys(names).map((key) => [key, make("input", { value: upload.words[key] ?? "", placeholder: hints[key], maxlength: 40 })]);
    const words = inputs.map(([key, input]) => make("label", { class: "column control" }, make("span", {}, names[key]), input));
    const chosen = () => Object.fromEntries(inputs.map(([key, input]) => [key, input.value]));
    return make("div", { class: "columns" }, ...tables, make("fieldset", {}, make("legend", {}, "What to call things"), ...words), submit(chosen));
  };

  function snapshots(grid) {
    const menu = make("select", {}, ...grid.snapshots.map((name, k) => option(k, `${k} · ${name}`)));
    menu.value = address.get("snapshot") ?? 0;
    menu.onchange = () => address.update({ snapshot: menu.value === "0" ? null : menu.value }, { step: true });
    return make("label", { class: "control" }, make("span", {}, "Snapshot"), menu);
  }

  opening.report = (grid, { button, remap, remove, save }) => {
    const rows = grid.rows.map(([name, value]) => make("tr", {}, make("th", { scope: "row" }, name), make("td", {}, value)));
    const origin = [grid.format && `Read as ${grid.format}.`, grid.source].filter(Boolean).join(" ");
    const head = [make("h3", {}, grid.name), make("p", { class: "muted" }, origin)];
    const parts = [make("section", {}, ...head, ...(grid.snapshots?.length ? [snapshots(grid)] : []), make("table", {}, ...rows))];
    const notes = grid.warnings.map((text) => make("li", {}, text));
    const assumed = notes.length ? make("ul", { class: "notice" }, ...notes) : make("p", { class: "muted" }, "Nothing.");
    parts.push(make("section", {}, make("h3", {}, "What was assumed or left out"), assumed));
    if (grid.tables?.length) {
      const form = opening.columns(grid, button, grid.expires && ((...choice) => remap(...choice, true)));
      parts.push(make("details", { open: "" }, make("summary", {}, "How each column was read"), form));
    }
    const buttons = [button("Save study", save), ...(grid.expires ? [button("Delete from the server", () => remove(grid.token))] : [])];
    const until = grid.expires && new Date(1000 * grid.expires).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const kept = until ? `This upload is kept until ${until} at the latest. ` : "";
    const study = `${kept}A study is one file with the grid, its outages, its settings, its contingency list and its outage plan.`;
    return [...parts, make("section", {}, make("p", { class: "muted" }, study), make("div", { class: "row" }, ...buttons))];
  };
})();
