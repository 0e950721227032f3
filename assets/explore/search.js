// Find a link, a node or what stands at a node by name, and zoom to it.
cofail.whenPresent("[data-search]", (root) => {
  const { element } = cofail;
  const list = element("ul", { id: "search-results", role: "listbox", "aria-label": "Matches", hidden: "" });
  const input = element("input", {
    type: "search",
    role: "combobox",
    placeholder: "Find a line or bus",
    autocomplete: "off",
    "aria-label": "Find a line or bus",
    "aria-controls": list.id,
    "aria-expanded": false,
  });
  root.append(input, list);
  const map = () => cofail.maps[root.dataset.search];
  let [matches, active] = [[], 0];

  const KINDS = { line: "line", branch: "link", link: "link", pipe: "link", transformer: "transformer", trafo: "transformer", bus: "node", node: "node", substation: "node" };
  const FILLERS = ["from", "to", "and", "between"];
  const PLAIN = { ß: "ss", æ: "a", ø: "o", œ: "o", ł: "l", đ: "d", ı: "i", ae: "a", oe: "o", ue: "u" };
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().replace(/[ßæøœłđı]|[aou]e/g, (found) => PLAIN[found]);
  /** Case, accents and separators do not count: "5 6" finds "5–6", "Giessen" "Gießen", and "Muenchen" "München". */
  const wordsOf = (text) => plain(text).split(/[^\p{L}\p{N}]+/u).filter(Boolean);

  /** Each element with the ways to spell it, and the words of its names. */
  function catalogue(geometry) {
    const ids = geometry.nodes.map((id) => wordsOf(id).join(" "));
    const names = geometry.nodes.map((_, node) => wordsOf(geometry.names?.[node] ?? ""));
    const links = geometry.links.map((id, index) => {
      const [a, b] = [geometry.start[index], geometry.end[index]];
      const spellings = [wordsOf(id).join(" "), `${ids[a]} ${ids[b]}`, `${ids[b]} ${ids[a]}`];
      const label = [id, geometry.substations(index)].filter(Boolean).join(" · ");
      return { type: "link", kind: geometry.kindOf(index), index, label, spellings, words: [...names[a], ...names[b]] };
    });
    const nodes = ids.map((id, index) => {
      return { type: "node", kind: geometry.words.node, index, label: geometry.nodeName(index), spellings: [id, names[index].join(" ")], words: names[index] };
    });
    // A unit is found at its node, and only by its kind or by an id of its own.
    const units = geometry.listUnits().map(({ name, id, kind, node }) => {
      const spellings = [`${kind} ${id}`, name, ...(/^[\d\W]*$/.test(id) || id === geometry.nodes[node] ? [] : [id])].map((text) => wordsOf(text).join(" "));
      return { type: "node", isUnit: true, kind, index: node, label: `${id} · at ${geometry.words.node} ${geometry.nodeName(node)}`, spellings, words: [] };
    });
    return [...links, ...nodes, ...units];
  }

  function rank({ spellings, words }, typed) {
    const text = typed.join(" ");
    if (spellings.includes(text)) return spellings[0] === text ? 0 : 1;
    if (spellings.some((spelling) => spelling.startsWith(`${text} `))) return 2;
    if (spellings.some((spelling) => spelling.startsWith(text))) return 3;
    if (typed.every((part) => words.some((word) => word.startsWith(part)))) return 4;
    return spellings.some((spelling) => spelling.includes(text)) ? 5 : null;
  }

  function find(text) {
    const geometry = map()?.geometry;
    const typed = wordsOf(text);
    if (!geometry || !typed.length) return [];
    geometry.catalogue ??= catalogue(geometry);
    // A leading word such as "bus" or "line" says what is meant, unless it is part of a name.
    const [wanted, rest] = [KINDS[typed[0]], typed.slice(Number(typed[0] in KINDS)).filter((word) => !FILLERS.includes(word))];
    const found = [];
    for (const item of geometry.catalogue) {
      if (item.isUnit && (wanted || !item.spellings.some((spelling) => spelling.startsWith(typed[0])))) continue;
      const fits = !wanted || item.type === (wanted === "node" ? "node" : "link");
      const short = fits && rest.length && rest.length < typed.length ? rank(item, rest) : null;
      const best = Math.min(rank(item, typed) ?? 9, short === null ? 9 : short + (wanted === "transformer" && item.kind !== wanted ? 0.5 : 0));
      if (best < 9) found.push({ ...item, rank: best });
    }
    return found.sort((a, b) => a.rank - b.rank || a.label.length - b.label.length).slice(0, 8);
  }

  function show() {
    const option = (k, ...children) => element("li", { id: `match-${k}`, role: "option", "aria-selected": k === active }, ...children);
    const items = matches.map(({ kind, label }, k) => option(k, label, element("span", { class: "muted" }, kind)));
    list.replaceChildren(...(items.length ? items : [option(0, "Nothing here has that name.")]));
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
    if (found.view !== found.whole && match.type === "node") {
      found.view = found.whole;
      found.measure();
      found.stays = true;
      cofail.address.update({ near: null });
    }
    if (match.type === "link") {
      found.showLinks([match.index]);
      found.inspect(match.index);
      found.moveCursor(surface, match.index);
    } else {
      found.showNodes([match.index], match.index);
      const name = found.geometry.nodes[match.index];
      found.stays = true;
      if (found.scene.nodeClick === "ends") cofail.pickEnd(name);
      else cofail.address.update({ node: name, ...(match.isUnit && { tool: null, mode: null }) });
      const link = found.geometry.start.findIndex((a, k) => a === match.index || found.geometry.end[k] === match.index);
      found.cursor = link < 0 ? null : link;
      const [x, y] = found.view.nodes.subarray(2 * match.index);
      found.point(surface, null, { x, y }, match.index);
    }
  }

  document.addEventListener("cofail:scene", () => {
    const text = map().geometry.words.is_power ? "Find a line or bus" : "Find a link or node";
    if (input.placeholder !== text) input.placeholder = input.ariaLabel = text;
  });
  input.addEventListener("input", () => {
    [matches, active] = [find(input.value), 0];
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
