// The Build page: gestures on the sheet and values in the side panel become edits in the address.
(() => {
  const { address, actions, element } = cofail;
  const SNAP = 0.5;
  const HELP = {
    "": "Click an empty spot to add a node. Click one node and then another node to connect them. Drag a node to move it.",
    move: "Click a node or link to set its values. Drag a node to move it.",
    delete: "Click a node or link to delete it.",
  };
  /** A text in the words of the grid on the sheet, which may be a power grid. */
  const worded = (text) => text.replace(/\b(node|link)\b/g, (word) => map?.geometry?.words[word] ?? word);
  const byId = (id) => document.getElementById(id);
  const tool = () => (address.get("use") in HELP ? address.get("use") : "");
  const DOUBLE_CLICK = 400;
  let [map, state, from, lastAdded] = [null, { node: {}, link: {} }, null, null];

  const change = (words, also) => address.update({ do: [...address.all("do"), JSON.stringify(words)], ...also }, { step: true });
  /** What is added, moved or deleted decides the next selection, which the server then writes into the address. */
  const edit = (...words) => change(words, { node: null, link: null });
  /** The panel shows what the address selects, at once. So a value never goes to what was selected before. */
  const selected = () => ["node", "link"].map((kind) => [kind, address.get(kind)]).find(([kind, id]) => id !== null && Object.hasOwn(state[kind], id));
  const select = (node, link) => address.update({ node, link });
  const snapped = ({ x, y }, step = SNAP) => {
    const at = map.view.toPlane(x, y);
    return [at.x, at.y].map((value) => Math.round(value / step) * step);
  };
  const nodeAt = ({ x, y, touch }) => map.view.nodeAt(x, y, cofail.draw.nodeStyle(map.view).radius + (touch ? 10 : 3));

  const editor = {
    grab: (at) => (tool() === "delete" ? null : nodeAt(at)),
    drag(node, at) {
      [map.geometry.x[node], map.geometry.y[node]] = snapped(at, SNAP / 4);
    },
    drop(node, at) {
      from = null;
      map.forget();
      edit("move", map.geometry.nodes[node], ...snapped(at, SNAP / 4));
    },
    tap(at, link) {
      if (lastAdded && performance.now() - lastAdded.time < DOUBLE_CLICK && Math.hypot(at.x - lastAdded.x, at.y - lastAdded.y) < 8) return;
      const node = map.geometry.nodes[nodeAt(at)] ?? null;
      const start = from;
      from = null;
      if (tool() === "delete") {
        if (node !== null) edit("delete-node", node);
        else if (link !== null) edit("delete-link", map.geometry.links[link]);
      } else if (node !== null && start !== null && node !== start) edit("add-link", start, node);
      else if (node !== null) {
        from = tool() || start === node ? null : node;
        select(node, null);
      } else if (link !== null) select(null, map.geometry.links[link]);
      else if (tool() || start !== null) select(null, null);
      else {
        lastAdded = { ...at, time: performance.now() };
        edit("add-node", ...snapped(at));
      }
      explain();
      map.animate();
    },
    ringed() {
      const node = map.geometry.nodes.indexOf(from ?? address.get("node"));
      return node < 0 ? null : node;
    },
    paintPaper(context) {
      const { view } = map;
      const [corner, far] = [view.toPlane(0, 0), view.toPlane(view.width, view.height)];
      const step = view.fitX * view.zoom;
      context.fillStyle = map.colour("control-line");
      for (let x = Math.ceil(corner.x); x <= far.x; x++) {
        for (let y = Math.floor(corner.y); y >= far.y; y--) {
          context.fillRect((x - corner.x) * step - 1, (corner.y - y) * step - 1, 2, 2);
        }
      }
    },
  };

  function explain() {
    const text = from === null ? worded(HELP[tool()]) : `${worded("Click another node to connect it to node")} ${from}, or set its values below.`;
    if (byId("build-help").textContent !== text) byId("build-help").textContent = text;
  }

  function fillMenus() {
    const { nodes, links } = map.geometry;
    const option = (value, text) => element("option", { value }, text);
    byId("build-choose").replaceChildren(
      option("", "nothing"),
      ...nodes.map((id) => option(`node ${id}`, `${worded("node")} ${id}`)),
      ...links.map((id) => option(`link ${id}`, `${worded("link")} ${id}`)),
    );
    const others = nodes.filter((id) => id !== address.get("node"));
    byId("build-choose").value = selected()?.join(" ") ?? "";
    byId("build-join").replaceChildren(option("", "choose…"), ...others.map((id) => option(id, `${worded("node")} ${id}`)));
  }

  /** The values of an element, with the edits that the server has not answered yet. */
  function valuesOf(kind, id) {
    const waiting = address.all("do").flatMap((text) => {
      try {
        const [itsKind, itsId, name, value] = JSON.parse(text);
        return itsKind === kind && itsId === id ? [[name, value]] : [];
      } catch {
        return [];
      }
    });
    return { ...state[kind][id], ...Object.fromEntries(waiting) };
  }

  function fillPanel() {
    const [shown, id] = selected() ?? [];
    for (const kind of ["node", "link"]) byId(`build-${kind}`).hidden = kind !== shown;
    if (map?.geometry) fillMenus();
    if (!shown) return;
    const values = valuesOf(shown, id);
    byId(`build-${shown}-name`).textContent = `${cofail.capital(worded(shown))} ${id}`;
    for (const input of byId(`build-${shown}`).querySelectorAll("[data-edit]")) {
      // What is being typed stays, unless it belongs to something else.
      if (input.owner?.join() === [shown, id].join()) continue;
      input.owner = null;
      cofail.numbers.show(input, values[input.dataset.edit] ?? "");
    }
    for (const button of document.querySelectorAll("[data-sign]")) {
      button.setAttribute("aria-pressed", Math.sign(values.injection) === Number(button.dataset.sign));
    }
  }

  /** A typed value goes to the element that was shown when the typing began. */
  function commit(input) {
    const { owner } = input;
    if (!owner) return;
    cofail.numbers.read(input, (value) => {
      input.owner = from = null;
      change([...owner, input.dataset.edit, Number(value)]);
    });
  }

  cofail.showDraft = (sent) => fillPanel((state = sent));

  actions.role = ({ dataset }) => {
    const [kind, id] = selected();
    change([kind, id, "injection", dataset.sign * (Math.abs(valuesOf(kind, id).injection) || state.amount)]);
  };
  actions.remove = () => edit(`delete-${selected()[0]}`, selected()[1]);
  actions.addNode = () => {
    const { right, top } = editor.frame;
    const free = ([x, y]) => map.geometry.nodes.every((_, k) => Math.hypot(map.geometry.x[k] - x, map.geometry.y[k] - y) > 0.7);
    const spots = [];
    for (let y = top - 1; y > 0; y -= 2) for (let x = 1; x < right; x += 2) spots.push([x, y]);
    edit("add-node", ...(spots.find(free) ?? [Math.random() * right, top + 0.3].map((value) => Number(value.toFixed(2)))));
  };

  cofail.whenPresent("#sheet", (sheet) => {
    const [right, top] = JSON.parse(sheet.closest("[data-sheet]").dataset.sheet);
    editor.frame = { left: 0, right, bottom: 0, top };
    map = cofail.mapNamed(sheet.id);
    map.editor = editor;
    sheet.addEventListener("cofail:scene", () => explain(fillPanel()));
    let using = tool();
    address.onChange(() => {
      if (using !== tool() || (from !== null && from !== address.get("node"))) [using, from] = [tool(), null];
      explain();
      fillPanel();
    });
    explain();
    document.addEventListener("input", ({ target }) => target.dataset.edit && (target.owner ??= selected()));
    // A tap on the sheet need not take the focus from a field, so the field would never report its change.
    document.addEventListener("pointerdown", ({ target }) => target !== document.activeElement && !target.closest(".question") && commit(document.activeElement), true);
    document.addEventListener("change", ({ target }) => {
      if (target.dataset.edit) commit(target);
      else if (target.id === "build-join" && target.value) edit("add-link", address.get("node"), target.value);
      else if (target.id === "build-choose") {
        const [kind, id] = [target.value.slice(0, 4), target.value.slice(5)];
        select(kind === "node" ? id : null, kind === "link" ? id : null);
      }
    });
    document.addEventListener("click", ({ target }) => target.closest("[data-action]") && explain((from = null)));
  });
})();
