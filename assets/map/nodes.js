// A click on a node: the menu of what can fail there, or one end of a new link.
(() => {
  const { element, address, capital } = cofail;

  /** Links end at nodes and pass behind them, so a node must be hit clearly. On a dense map, one zooms in first. */
  function nodeAt({ view, geometry, scene }, { x, y, touch }) {
    if (scene.nodeClick === "ends" && scene.ringed.length === 1) return view.nodeAt(x, y, 30);
    const { named, radius } = cofail.draw.nodeStyle(view);
    const under = view.linkAt(x, y, 1);
    const reach = under === null ? radius + (touch ? 4 : 2) : 0.55 * radius;
    const node = named || view.unit > 22 || scene.nodeClick === "ends" ? view.nodeAt(x, y, reach) : null;
    if (node === null || under === null) return node;
    const distance = (to) => Math.hypot(to.x - x, to.y - y);
    const isOwn = geometry.start[under] === node || geometry.end[under] === node;
    return distance(view.node(node)) < (isOwn ? distance(view.middle(under)) / 4 : 1.5) ? node : null;
  }

  function menuOf({ geometry }, node) {
    const [{ words }, name] = [geometry, geometry.nodes[node]];
    const flip = (member, label) => element("button", { "data-flip": member }, `${address.all("fail").includes(member) ? "Restore" : "Fail"} ${label}`);
    const set = (label, changes, result) => element("button", { "data-set": JSON.stringify(changes), "data-reveals": result }, label);
    const nLinks = geometry.start.filter((start, link) => start === node || geometry.end[link] === node).length;
    return element(
      "div",
      { class: "map-menu", role: "group", "aria-label": `${capital(words.node)} ${name}` },
      element("b", {}, `${capital(words.node)} ${geometry.nodeName(node)}`),
      ...geometry.listUnits().filter((unit) => unit.node === node).map((unit) => flip(unit.name, unit.label)),
      flip(`bus:${name}`, `${words.node} ${name}`),
      set(`Add a ${words.link} from here…`, { tool: "edit", ends: name, busbar: null, node: null, mode: null }, ".verdict-bar"),
      ...(nLinks < 2 ? [] : [set(`Split this ${words.node}…`, { tool: "edit", busbar: name, moved: null, ends: null, node: null, mode: null }, ".side")]),
      set("Details", { node: name, tool: null, mode: null }, ".side"),
    );
  }

  cofail.pickEnd = (name) => {
    const ends = address.all("ends").length === 1 ? address.all("ends") : [];
    address.update({ ends: [...new Set([...ends, name])], link: null });
  };

  /** Give whether the click was on a node. */
  cofail.pickNode = (map, surface, at) => {
    const node = nodeAt(map, at);
    if (node === null) return false;
    if (map.scene.nodeClick === "ends") {
      cofail.pickEnd(map.geometry.nodes[node]);
      return true;
    }
    map.tip.hidden = true;
    map.root.append((map.menu = menuOf(map, node)));
    map.float(map.menu, surface, at);
    return true;
  };

  const close = () => document.querySelector(".map-menu")?.remove();
  document.addEventListener(
    "pointerdown",
    (event) => {
      // The press that closes the menu does nothing else on the map.
      if (!document.querySelector(".map-menu") || event.target.closest(".map-menu")) return;
      if (event.target.closest(".map-surface")) event.stopPropagation();
      close();
    },
    true,
  );
  addEventListener("click", ({ target }) => target.closest?.(".map-menu button") && close());
  addEventListener("keydown", ({ key }) => key === "Escape" && close());
  addEventListener("scroll", close);
})();
