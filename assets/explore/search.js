// Find a link or node by name, and zoom to it.
cofail.whenPresent("[data-search]", (root) => {
  const { element } = cofail;
  const list = element("ul", { id: "search-results", role: "listbox", "aria-label": "Matches", hidden: "" });
  const input = element("input", {
    type: "search",
    role: "combobox",
    placeholder: "Find a link or node",
    autocomplete: "off",
    "aria-label": "Find a link or node",
    "aria-controls": list.id,
    "aria-expanded": false,
  });
  root.append(input, list);
  const map = () => cofail.maps[root.dataset.search];
  let [matches, active] = [[], 0];

  function find(text) {
    const geometry = map()?.geometry;
    if (!geometry || !text) return [];
    const found = [];
    const consider = (kind, index, label, ...names) => {
      const ranks = names.map((name) => name.toLowerCase()).map((name) => {
        return name === text ? 0 : name.startsWith(text) ? 1 : name.includes(text) ? 2 : 3;
      });
      if (Math.min(...ranks) < 3) found.push({ kind, index, label, rank: Math.min(...ranks) });
    };
    geometry.links.forEach((id, link) => {
      const [a, b] = [geometry.nodes[geometry.start[link]], geometry.nodes[geometry.end[link]]];
      consider("link", link, id, id, `${a}-${b}`, `${b}-${a}`);
    });
    geometry.nodes.forEach((id, node) => consider("node", node, geometry.nodeName(node), id, geometry.names?.[node] ?? ""));
    return found.sort((a, b) => a.rank - b.rank || a.label.length - b.label.length).slice(0, 8);
  }

  function show() {
    const option = (k, ...children) => element("li", { id: `match-${k}`, role: "option", "aria-selected": k === active }, ...children);
    const items = matches.map(({ kind, label }, k) => option(k, label, element("span", { class: "muted" }, kind)));
    list.replaceChildren(...(items.length ? items : [option(0, "No link or node has that name.")]));
    list.hidden = !input.value.trim();
    input.setAttribute("aria-expanded", !list.hidden);
    input.setAttribute("aria-activedescendant", list.hidden ? "" : `match-${active}`);
  }

  function choose(match) {
    if (!match) return;
    show((input.value = ""));
    const found = map();
    const { surface } = found.inSight.at(-1)[0];
    surface.focus();
    if (match.kind === "link") {
      found.showLinks([match.index]);
      found.inspect(match.index);
      found.moveCursor(surface, match.index);
    } else {
      found.showNodes([match.index], match.index);
      const link = found.geometry.start.findIndex((a, k) => a === match.index || found.geometry.end[k] === match.index);
      found.cursor = link < 0 ? null : link;
      const [x, y] = found.view.nodes.subarray(2 * match.index);
      found.point(surface, null, { x, y }, match.index);
    }
  }

  input.addEventListener("input", () => {
    [matches, active] = [find(input.value.trim().toLowerCase().replace(/[–—−]/g, "-")), 0];
    show();
  });
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && matches.length) show((active = (active + step + matches.length) % matches.length));
    else if (event.key === "Enter" && !list.hidden) choose(matches[active]);
    else if (event.key === "Escape") show((input.value = ""));
    else return;
    event.preventDefault();
  });
  input.addEventListener("blur", () => show((input.value = "")));
  list.addEventListener("mousedown", (event) => event.preventDefault());
  list.addEventListener("click", (event) => choose(matches[[...list.children].indexOf(event.target.closest("li"))]));
});
