// A map: its panels, their canvases, and when to draw them.
(() => {
  const { element, address, draw } = cofail;
  const KEYS = "The arrow keys move between links. Enter fails or restores a link, I shows its details, and plus and minus zoom.";
  const LARGE = 300;
  const LEGIBLE = 14;
  const CROWDED = 110;
  const stillness = matchMedia("(prefers-reduced-motion: reduce)");

  class FlowMap {
    constructor(root) {
      Object.assign(this, { root, panels: [], cursor: null, hovered: null, editor: null, scenes: 0, spare: [], pending: new Map() });
      this.switch = element("div", { class: "segmented map-switch", role: "group", "aria-label": "Which map" });
      this.grid = element("div", { class: "map-panels" });
      this.legend = element("div", { class: "map-legend" });
      this.tip = element("div", { class: "map-tip", hidden: "" });
      this.voice = element("div", { class: "sr-only", "aria-live": "polite" });
      const button = (name, label, act) => {
        const node = element("button", { class: `button icon ${name}`, "aria-label": label, title: label });
        node.addEventListener("click", () => this.view && act());
        return node;
      };
      this.pause = button("pause", "Pause the moving marks", () => {
        cofail.preference("motion", this.still ? "on" : "off");
        this.moved();
      });
      this.near = element("button", { class: "button small near", hidden: "" });
      this.near.addEventListener("click", () => address.update({ near: address.get("near") ? null : "1" }));
      const tools = element(
        "div",
        { class: "map-tools" },
        this.near,
        button("zoom-in", "Zoom in", () => this.moved(this.view.zoomBy(1.6))),
        button("zoom-out", "Zoom out", () => this.moved(this.view.zoomBy(1 / 1.6))),
        button("fit", "Show the whole map", () => this.moved(this.view.fit())),
        button("locate", "Zoom to the outages", () => this.showLinks(this.scene.focus.length ? this.scene.focus : this.scene.panels.at(-1).out)),
        this.pause,
        button("picture", "Download a picture of the map", () => cofail.saveMap(this)),
      );
      root.append(this.switch, this.grid, element("div", { class: "map-foot" }, this.legend, tools), this.tip, this.voice);
      new ResizeObserver(() => this.painted !== this.size && this.paint()).observe(this.grid);
      address.onChange(() => this.scene && this.hidden !== address.all("hide").join() && this.moved());
      addEventListener("cofail:theme", () => this.paint((this.colours = null)));
      this.colour = (name) => ((this.colours ??= {})[name] ??= getComputedStyle(root).getPropertyValue(`--${name}`));
    }

    get still() {
      return (cofail.preference("motion") ?? (stillness.matches ? "off" : "on")) === "off";
    }

    get size() {
      return `${this.grid.clientWidth} ${this.grid.clientHeight}`;
    }

    show(scene, geometry) {
      if (geometry.key !== this.geometry?.key) {
        const [before, view] = [this.geometry, this.whole];
        this.geometry = new cofail.Geometry(geometry);
        this.whole = new cofail.View(this.geometry, this.editor?.frame);
        const same = this.editor || (before?.name === geometry.name && before.nodes.length === geometry.nodes.length);
        if (same && view && view.zoom > 1) Object.assign(this.whole, { x: view.x, y: view.y, zoom: view.zoom });
        this.cursor = this.hovered = this.focused = this.found = null;
        cofail.setProps(`${this.root.id}-has`, { data: geometry.key });
      }
      const wasNear = JSON.stringify(this.scene?.neighbourhood);
      this.scene = cofail.unpackScene(scene);
      this.geometry.injection = this.scene.injection ?? this.geometry.injection;
      if (!scene.neighbourhood) this.view = this.whole;
      else if (wasNear !== JSON.stringify(scene.neighbourhood) || this.focused === null) this.view = new cofail.View(this.geometry.excerpt(scene.neighbourhood));
      if (scene.isCurrent) this.pending.clear();
      this.near.hidden = !scene.hasNeighbourhood;
      this.near.textContent = scene.neighbourhood ? "Whole grid" : "Neighbourhood only";
      this.arrange();
      cofail.fillLegend(this);
      this.follow();
      this.paint();
      if (this.hovered !== null) this.tip.replaceChildren(...cofail.explainLink(this, this.hovered));
      this.root.dataset.scenes = ++this.scenes;
      this.root.dispatchEvent(new CustomEvent("cofail:scene", { bubbles: true }));
    }

    /** Bring the failed links and those that the verdict names into view. A map that shows them well stays as it is. */
    follow() {
      const { scene, view } = this;
      const focus = `${scene.focus} in ${scene.panels.length} ${Boolean(scene.neighbourhood)} ${scene.zooms}`;
      if (scene.focus.length && focus !== this.focused && !this.stays && view === this.whole && this.measure()) {
        const [nodes, isLegible] = [this.ends(scene.focus), view.unit >= LEGIBLE || this.geometry.links.length <= LARGE];
        // On a geographic map the lines of a town lie close together, however small the grid is.
        if (scene.zooms) view.frame(nodes, Infinity, 130);
        else if (isLegible && this.geometry.land && scene.panels.length > 1 && view.span(nodes) < CROWDED) view.frame(nodes, Math.max(view.zoom, 4));
        else if (!isLegible || !view.holds(nodes)) view.frame(nodes, isLegible ? view.zoom : Infinity);
        this.tip.hidden ||= view.zoom > 1;
      }
      [this.focused, this.stays] = [focus, false];
    }

    /** The geometry was changed here, so take the server's afresh with the next scene. */
    forget() {
      this.geometry.key = null;
    }

    /** Panels are kept from the last one back, so that the main map keeps the keyboard's focus. */
    arrange() {
      const { panels } = this.scene;
      if (this.panels.length !== panels.length) this.shown = panels.length - 1;
      while (this.panels.length > panels.length) {
        this.spare.push(this.panels.shift());
        this.spare.at(-1).root.remove();
      }
      while (this.panels.length < panels.length) {
        this.panels.unshift(this.spare.pop() ?? this.newPanel());
        this.grid.prepend(this.panels[0].root);
      }
      this.root.dataset.panels = panels.length;
      while (this.switch.children.length > panels.length) this.switch.lastChild.remove();
      panels.forEach(({ title, note }, k) => {
        const [, name, rest] = title.match(/^(.*?)(?:: (.*))?$/s);
        const { head, surface, root } = this.panels[k];
        head.replaceChildren(element("b", {}, name), element("span", {}, rest ?? ""), element("em", {}, note));
        surface.setAttribute("aria-label", `Map. ${title}. ${KEYS}`);
        root.classList.toggle("behind", k !== this.shown);
        const tab = this.switch.children[k] ?? this.switch.appendChild(element("button"));
        tab.textContent = name;
        tab.setAttribute("aria-pressed", k === this.shown);
        tab.onclick = () => this.paint(this.arrange((this.shown = k)));
      });
    }

    /** Its canvases hold the links, the moving marks, and the nodes and labels. Land lies behind them, where there is any. */
    newPanel() {
      const layers = [0, 1, 2].map(() => element("canvas", { "aria-hidden": true }));
      const ground = element("canvas", { "aria-hidden": true, class: "ground", hidden: "" });
      const surface = element("div", { class: "map-surface", tabindex: 0, role: "application" }, ...layers, ground);
      const head = element("div", { class: "map-head" });
      cofail.listen(this, surface);
      return { layers, ground, surface, head, root: element("div", { class: "map-panel" }, head, surface) };
    }

    get inSight() {
      return this.panels.map((dom, k) => [dom, this.scene.panels[k]]).filter(([dom]) => dom.surface.clientWidth);
    }

    measure() {
      const surface = this.scene && this.inSight.at(-1)?.[0].surface;
      if (!surface?.clientHeight) return false;
      this.view.resize(surface.clientWidth, surface.clientHeight, "present" in document.documentElement.dataset ? 1.35 : 1);
      this.view.ratio = Math.min(devicePixelRatio, 3);
      this.view.font = getComputedStyle(this.root).fontFamily;
      return true;
    }

    cleared(canvas) {
      const { width, height, ratio } = this.view;
      const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
      if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
      const context = canvas.getContext("2d");
      context.setTransform(across / width, 0, 0, down / height, 0, 0);
      context.clearRect(0, 0, width, height);
      return context;
    }

    paint() {
      if (!this.measure()) return;
      this.painted = this.size;
      this.view.project(this.filter());
      this.live = this.inSight;
      for (const [dom, panel] of this.live) {
        this.paintGround(dom.ground);
        this.paintBelow(this.cleared(dom.layers[0]), panel);
        dom.labels = this.paintAbove(this.cleared(dom.layers[2]), panel);
      }
      const isFarApart = !this.scene.neighbourhood && (this.view.unit < LEGIBLE || this.view.visible.length > LARGE);
      this.near.classList.toggle("primary", isFarApart);
      this.root.classList.toggle("zoomed", this.view.zoom > 1 || Boolean(this.editor));
      this.pause.setAttribute("aria-pressed", this.still);
      this.root.dispatchEvent(new CustomEvent("cofail:paint", { bubbles: true }));
      this.animate();
    }

    /** Hide the voltage levels that the address lists. What is out, marked, named or overloaded always shows. */
    filter() {
      const { geometry, scene, view } = this;
      this.hidden = address.all("hide").join();
      const isHidden = geometry.levels?.keys.map((key) => address.all("hide").includes(key));
      view.hiddenNodes = null;
      if (!isHidden?.includes(true)) return null;
      const matters = (link) => scene.panels.some((panel) => panel.out.has(link) || panel.marks.has(link) || panel.legend.bands[panel.band[link]].telling);
      const shown = geometry.levels.ofLink.map((level, link) => !isHidden[level] || scene.focus.includes(link) || matters(link));
      view.hiddenNodes = geometry.levels.ofNode.map((level) => isHidden[level]);
      shown.forEach((shows, link) => shows && (view.hiddenNodes[geometry.start[link]] = view.hiddenNodes[geometry.end[link]] = 0));
      return (link) => shown[link];
    }

    /** The land is painted again only when the map has moved. */
    paintGround(canvas) {
      const { geometry, x, y, zoom, width, height } = this.view;
      const signature = [geometry.key, x, y, zoom, width, height, this.colour("sea")].join();
      canvas.hidden = !geometry.land;
      if (geometry.land && canvas.signature !== signature) draw.land(this.cleared(canvas), this.view, this.colour);
      canvas.signature = geometry.land && signature;
    }

    paintBelow(context, panel) {
      this.editor?.paintPaper(context);
      draw.links(context, this.view, panel, this.colour, this.scene.selected);
    }

    paintAbove(context, panel) {
      context.textAlign = "center";
      context.textBaseline = "middle";
      draw.nodes(context, this.view, panel, this.colour);
      const marks = draw.crosses(context, this.view, panel, this.colour, this.scene.named);
      const labels = cofail.drawLabels(context, this.view, panel, this.colour, this.scene, marks);
      for (const [link, change] of this.pending) draw.expected(context, this.view, link, change, this.colour);
      return labels;
    }

    /** The middle layer: direction marks, and the link or node pointed at. */
    animate() {
      clearTimeout(this.timer);
      const { view } = this;
      const moving = !this.still && view.visible.length <= draw.MOST_ARROWS / 2 && this.scene.panels.some((p) => p.flow);
      for (const [{ layers }, panel] of document.hidden ? [] : this.live) {
        const context = this.cleared(layers[1]);
        context.globalAlpha = 0.3;
        if (this.hovered !== null) draw.stroke(context, view, [this.hovered], this.colour("accent"), 6 + 9 * view.weight);
        context.globalAlpha = 1;
        draw.arrows(context, view, panel, this.colour, moving ? performance.now() / 1000 : 0);
        for (const node of this.editor ? [this.editor.ringed()] : [this.found, ...this.scene.ringed]) {
          if (node !== null && node !== undefined) draw.ring(context, view, node, this.colour("accent"), 7, 4);
        }
      }
      if (moving || document.hidden) this.timer = setTimeout(() => this.animate(), document.hidden ? 500 : 40);
    }

    /** After a pan or zoom: one repaint a frame. */
    moved() {
      this.tip.hidden = true;
      this.menu?.remove();
      this.frame ??= requestAnimationFrame(() => this.paint((this.frame = null)));
    }

    ends(links) {
      return [...links].flatMap((link) => [this.geometry.start[link], this.geometry.end[link]]);
    }

    showLinks(links) {
      this.showNodes(this.ends(links));
    }

    showNodes(nodes, found = null) {
      this.found = found;
      if (nodes.length) this.view.frame(nodes);
      this.paint();
    }

    /** Explain the link, or else the node, at a point of a panel. */
    point(surface, link, at, node = null) {
      if (link !== this.hovered) this.animate((this.hovered = link));
      surface.classList.toggle("over-link", link !== null || (node !== null && Boolean(this.scene.nodeClick)));
      this.tip.hidden = (link === null && node === null) || Boolean(this.menu?.isConnected);
      if (this.tip.hidden) return;
      this.tip.replaceChildren(...(link === null ? cofail.explainNode(this, node) : cofail.explainLink(this, link)));
      this.float(this.tip, surface, at);
    }

    /** Set a box beside a point of a panel, within the window. */
    float(box, surface, at) {
      const { left, top } = surface.getBoundingClientRect();
      const beside = (position, size, limit) => (position + 18 + size < limit ? position + 18 : Math.max(4, position - 18 - size));
      box.style.left = `${beside(left + at.x, box.offsetWidth, innerWidth)}px`;
      box.style.top = `${beside(top + at.y, box.offsetHeight, innerHeight)}px`;
    }

    moveCursor(surface, link) {
      this.cursor = link;
      const at = this.view.middle(link);
      if (!this.view.contains(at)) this.paint(this.view.pan(this.view.width / 2 - at.x, this.view.height / 2 - at.y));
      this.point(surface, link, this.view.middle(link));
      this.voice.textContent = this.tip.innerText;
    }

    /** A press usually ends as a click. The other tabs may start a job, so they wait for the click itself. */
    press(link) {
      if (link === null || this.scene.click !== "fail" || address.get("tool") || address.get("mode")) return;
      address.foresee(address.flipped("fail", this.geometry.links[link]));
    }

    pick(link) {
      if (link === null || !this.scene.click) return;
      // The marks rest until the answer is drawn, which leaves a slow device free for it.
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.animate(), 1000);
      if (this.scene.click === "link") return this.inspect(link);
      address.flip(this.scene.click, this.scene.prefix + this.geometry.links[link]);
      if (this.pending.delete(link)) return this.moved();
      const change = { isOut: !this.scene.panels.at(-1).out.has(link), ring: this.scene.click === "open" };
      this.pending.set(link, change);
      for (const [{ layers }] of this.live) draw.expected(layers[2].getContext("2d"), this.view, link, change, this.colour);
    }

    /** The visitor is looking at this link, so the answer leaves the map where it is. */
    inspect(link) {
      if (link === null) return;
      this.stays = address.get("link") !== this.geometry.links[link];
      address.update({ link: this.geometry.links[link], node: null });
    }

    /** A label that asks for a click stands for its link. */
    targetAt(surface, x, y) {
      const { labels = [] } = this.panels.find((dom) => dom.surface === surface) ?? {};
      const isAt = (label) => Math.abs(x - label.x) <= label.width / 2 && Math.abs(y - label.y) <= label.height / 2 + 3;
      return labels.find((label) => label.kind === "target" && isAt(label))?.link ?? null;
    }

    /** In the viewport, on the last panel, or on the one that a phone shows. */
    linkPoint(id, t = 0.5) {
      const link = this.geometry?.index.get(id);
      if (link === undefined || !this.view.visible || !this.inSight.length) return null;
      const box = this.inSight.at(-1)[0].surface.getBoundingClientRect();
      const { x, y } = this.view.point(link, t);
      return Number.isNaN(x) ? null : { x: box.left + x, y: box.top + y };
    }
  }

  cofail.mapNamed = (id) => (cofail.maps[id] ??= new FlowMap(document.getElementById(id)));

  cofail.showScene = (scene, geometry, id) => {
    if (!scene || scene.key !== geometry?.key) return;
    const isCurrent = scene.asked === null || scene.asked === address.query();
    if (scene.asked !== null && isCurrent) address.update(scene.corrections, { quiet: true });
    cofail.mapNamed(id).show({ ...scene, isCurrent }, geometry);
  };

  cofail.linkPoint = (id, t) => Object.values(cofail.maps).map((map) => map.linkPoint(id, t)).find(Boolean) ?? null;
})();
