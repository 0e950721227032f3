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

  /** A menu for each column. `apply(token, columns, words)` reads the tables again. */
  opening.columns = (upload, button, apply) => {
    const menus = [];
    const tables = upload.tables.filter((table) => table.columns.length).map((table) => {
      const kinds = table.kind === "nodes" ? ["nodes", "links"] : ["links", "nodes"];
      const rows = table.columns.map((column) => {
        const groups = kinds.map((kind) => make("optgroup", { label: `Of ${kind}` }, ...upload.roles[kind].map((role) => option(...role))));
        const menu = make("select", {}, option("ignore", "not used"), ...groups);
        menu.value = column.role || "ignore";
        menu.disabled = !apply;
        menus.push([`${table.name}:${column.header}`, menu]);
        const examples = make("span", { class: "muted" }, column.examples.filter(Boolean).join(", "));
        return make("label", { class: "column" }, make("span", {}, make("b", {}, column.header), examples), menu);
      });
      return make("fieldset", {}, make("legend", {}, `${table.name} · ${table.kind || "not used"}`), ...rows);
    });
    if (!apply) return make("div", { class: "columns" }, ...tables, make("p", { class: "muted" }, "To change how a column is read, start cofail again with --column."));
    const names = { unit: "Unit of flow", flow: "What flows", potential: "Name of the potential" };
    const hints = { unit: upload.unit || "as in the headers", flow: "such as water", potential: "such as pressure" };
    const inputs = Object.keys(names).map((key) => [key, make("input", { value: upload.words[key] ?? "", placeholder: hints[key], maxlength: 40 })]);
    const words = inputs.map(([key, input]) => make("label", { class: "column control" }, make("span", {}, names[key]), input));
    const chosen = (list) => Object.fromEntries(list.map(([key, control]) => [key, control.value]));
    const submit = button("Read with these columns", () => apply(upload.token, chosen(menus), chosen(inputs)), "primary");
    return make("div", { class: "columns" }, ...tables, make("fieldset", {}, make("legend", {}, "What to call things"), ...words), submit);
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
    const kept = until ? `This upload is kept until ${until}. ` : "";
    const study = `${kept}A study is one file with the grid, its outages, its settings and its contingency list.`;
    return [...parts, make("section", {}, make("p", { class: "muted" }, study), make("div", { class: "row" }, ...buttons))];
  };
})();
