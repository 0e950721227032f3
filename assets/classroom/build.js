// The Build page: gestures on the sheet and values in the side panel become edits in the address.
(() => {
  const { address, actions, element } = cofail;
  const SNAP = 0.5;
  const HELP = {
    "": "Click an empty spot to add a node. Click one node and then another to link them. Drag a node to move it.",
    move: "Click a node or link to set its values. Drag a node to move it.",
    delete: "Click a node or link to delete it.",
  };
  const byId = (id) => document.getElementById(id);
  const tool = () => (address.get("use") in HELP ? address.get("use") : "");
  let [map, state, from] = [null, {}, null];

  const edit = (...words) => address.update({ do: [...address.all("do"), JSON.stringify(words)] }, { step: true });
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
      else edit("add-node", ...snapped(at));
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
    const text = from === null ? HELP[tool()] : `Click another node to link it to ${from}, or set its values below.`;
    if (byId("build-help").textContent !== text) byId("build-help").textContent = text;
  }

  function fillMenus() {
    const { nodes, links } = map.geometry;
    const option = (value, text) => element("option", { value }, text);
    byId("build-choose").replaceChildren(
      option("", "nothing"),
      ...nodes.map((id) => option(`node ${id}`, `node ${id}`)),
      ...links.map((id) => option(`link ${id}`, `link ${id}`)),
    );
    byId("build-choose").value = state.node ? `node ${state.node.id}` : state.link ? `link ${state.link.id}` : "";
    const others = nodes.filter((id) => id !== state.node?.id);
    byId("build-join").replaceChildren(option("", "choose…"), ...others.map((id) => option(id, `node ${id}`)));
  }

  cofail.showDraft = (sent) => {
    const before = state.node?.id ?? state.link?.id;
    state = sent;
    for (const kind of ["node", "link"]) {
      byId(`build-${kind}`).hidden = !state[kind];
      if (!state[kind]) continue;
      byId(`build-${kind}-name`).textContent = `${kind === "node" ? "Node" : "Link"} ${state[kind].id}`;
      for (const input of byId(`build-${kind}`).querySelectorAll("[data-edit]")) {
        // What is being typed stays, unless it belonged to something else.
        if (input.dataset.typing && before === state[kind].id) continue;
        input.value = state[kind][input.dataset.edit] ?? "";
      }
    }
    for (const button of document.querySelectorAll("[data-sign]")) {
      button.setAttribute("aria-pressed", Math.sign(state.node?.injection) === Number(button.dataset.sign));
    }
    if (map?.geometry) fillMenus();
  };

  // The selection is read from what the panel shows, since the address may be a step ahead of it.
  actions.role = ({ dataset }) => edit("node", state.node.id, "injection", dataset.sign * (Math.abs(state.node.injection) || state.amount));
  actions.remove = () => (state.node ? edit("delete-node", state.node.id) : edit("delete-link", state.link.id));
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
    sheet.addEventListener("cofail:scene", fillMenus);
    let using = tool();
    address.onChange(() => {
      if (using !== tool() || (from !== null && from !== address.get("node"))) [using, from] = [tool(), null];
      explain();
    });
    explain();
    document.addEventListener("input", ({ target }) => target.dataset.edit && (target.dataset.typing = "yes"));
    document.addEventListener("change", ({ target }) => {
      if (target.dataset.edit) {
        delete target.dataset.typing;
        from = null;
        const kind = state.node ? "node" : "link";
        edit(kind, state[kind].id, target.dataset.edit, Number(target.value));
      } else if (target.id === "build-join" && target.value) edit("add-link", state.node.id, target.value);
      else if (target.id === "build-choose") {
        const [kind, id] = [target.value.slice(0, 4), target.value.slice(5)];
        select(kind === "node" ? id : null, kind === "link" ? id : null);
      }
    });
    document.addEventListener("click", ({ target }) => target.closest("[data-action]") && explain((from = null)));
  });
})();
