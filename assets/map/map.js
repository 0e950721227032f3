// A map: its panels, their canvases, and when to draw them.
(() => {
  const { element, address, draw } = cofail;
  const KEYS = "Arrow keys move between links, Enter fails or restores one, I inspects it, plus and minus zoom.";
  const LARGE = 300;
  const stillness = matchMedia("(prefers-reduced-motion: reduce)");

  class FlowMap {
    constructor(root) {
      Object.assign(this, { root, panels: [], cursor: null, hovered: null, editor: null, scenes: 0 });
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
      const tools = element(
        "div",
        { class: "map-tools" },
        button("zoom-in", "Zoom in", () => this.moved(this.view.zoomBy(1.6))),
        button("zoom-out", "Zoom out", () => this.moved(this.view.zoomBy(1 / 1.6))),
        button("fit", "Show the whole map", () => this.moved(this.view.fit())),
        button("locate", "Zoom to the failed links", () => this.showLinks(this.scene.panels.at(-1).out)),
        this.pause,
        button("picture", "Download a picture of the map", () => cofail.savePicture(this)),
      );
      root.append(this.switch, this.grid, element("div", { class: "map-foot" }, this.legend, tools), this.tip, this.voice);
      new ResizeObserver(() => this.paint()).observe(this.grid);
      addEventListener("cofail:theme", () => this.paint((this.colours = null)));
      this.colour = (name) => ((this.colours ??= {})[name] ??= getComputedStyle(root).getPropertyValue(`--${name}`));
    }

    get still() {
      return (cofail.preference("motion") ?? (stillness.matches ? "off" : "on")) === "off";
    }

    show(scene, geometry) {
      if (geometry.key !== this.geometry?.key) {
        const [before, view] = [this.geometry, this.view];
        this.geometry = new cofail.Geometry(geometry);
        this.view = new cofail.View(this.geometry, this.editor?.frame);
        const same = this.editor || (before?.name === geometry.name && before.nodes.length === geometry.nodes.length);
        if (same && view && view.zoom > 1) Object.assign(this.view, { x: view.x, y: view.y, zoom: view.zoom });
        this.cursor = this.hovered = this.focused = null;
        cofail.setProps(`${this.root.id}-has`, { data: geometry.key });
      }
      this.scene = cofail.unpackScene(scene);
      this.geometry.injection = this.scene.injection ?? this.geometry.injection;
      this.arrange();
      this.legend.replaceChildren(...cofail.legendOf(this));
      const focus = scene.focus.join();
      if (focus && focus !== this.focused && this.geometry.links.length > LARGE && this.measure()) {
        this.view.frame(this.ends(this.focused === null ? scene.focus : scene.focus.slice(0, 1)));
      }
      this.focused = focus;
      this.paint();
      if (this.hovered !== null) this.tip.replaceChildren(...cofail.explainLink(this, this.hovered));
      this.root.dataset.scenes = ++this.scenes;
      this.root.dispatchEvent(new CustomEvent("cofail:scene", { bubbles: true }));
    }

    /** The geometry was changed here, so take the server's afresh with the next scene. */
    forget() {
      this.geometry.key = null;
    }

    /** Panels are kept from the last one back, so that the main map keeps the keyboard's focus. */
    arrange() {
      const { panels } = this.scene;
      if (this.panels.length !== panels.length) this.shown = panels.length - 1;
      while (this.panels.length > panels.length) this.panels.shift().root.remove();
      while (this.panels.length < panels.length) {
        const layers = [0, 1, 2].map(() => element("canvas", { "aria-hidden": true }));
        const surface = element("div", { class: "map-surface", tabindex: 0, role: "application" }, ...layers);
        const head = element("div", { class: "map-head" });
        this.panels.unshift({ layers, surface, head, root: element("div", { class: "map-panel" }, head, surface) });
        this.grid.prepend(this.panels[0].root);
        cofail.listen(this, surface);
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
      this.view.project();
      this.live = this.inSight;
      for (const [{ layers }, panel] of this.live) {
        this.paintBelow(this.cleared(layers[0]), panel);
        this.paintAbove(this.cleared(layers[2]), panel);
      }
      this.root.classList.toggle("zoomed", this.view.zoom > 1 || Boolean(this.editor));
      this.pause.setAttribute("aria-pressed", this.still);
      this.animate();
    }

    paintBelow(context, panel) {
      this.editor?.paintPaper(context);
      draw.links(context, this.view, panel, this.colour, this.scene.selected);
    }

    paintAbove(context, panel) {
      context.textAlign = "center";
      context.textBaseline = "middle";
      draw.nodes(context, this.view, this.colour);
      draw.crosses(context, this.view, panel, this.colour);
      cofail.drawLabels(context, this.view, panel, this.colour, this.scene.selected);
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
        const ringed = this.editor ? this.editor.ringed() : this.found;
        if (ringed === null || ringed === undefined) continue;
        context.beginPath();
        context.arc(view.nodes[2 * ringed], view.nodes[2 * ringed + 1], draw.nodeStyle(view).radius + 7, 0, 2 * Math.PI);
        context.strokeStyle = this.colour("accent");
        context.lineWidth = 4;
        context.stroke();
      }
      if (moving || document.hidden) this.timer = setTimeout(() => this.animate(), document.hidden ? 500 : 40);
    }

    /** After a pan or zoom: one repaint a frame. */
    moved() {
      this.tip.hidden = true;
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
      surface.classList.toggle("over-link", link !== null);
      this.tip.hidden = link === null && node === null;
      if (this.tip.hidden) return;
      this.tip.replaceChildren(...(link === null ? cofail.explainNode(this, node) : cofail.explainLink(this, link)));
      const box = surface.getBoundingClientRect();
      const beside = (position, size, limit) => (position + 18 + size < limit ? position + 18 : Math.max(4, position - 18 - size));
      this.tip.style.left = `${beside(box.left + at.x, this.tip.offsetWidth, innerWidth)}px`;
      this.tip.style.top = `${beside(box.top + at.y, this.tip.offsetHeight, innerHeight)}px`;
    }

    moveCursor(surface, link) {
      this.cursor = link;
      const at = this.view.middle(link);
      if (!this.view.contains(at)) this.paint(this.view.pan(this.view.width / 2 - at.x, this.view.height / 2 - at.y));
      this.point(surface, link, this.view.middle(link));
      this.voice.textContent = this.tip.innerText;
    }

    pick(link) {
      if (link === null || !this.scene.click) return;
      // The marks rest until the answer is drawn, which leaves a slow device free for it.
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.animate(), 1000);
      if (this.scene.click === "link") this.inspect(link);
      else address.flip(this.scene.click, this.scene.prefix + this.geometry.links[link]);
    }

    inspect(link) {
      if (link !== null) address.update({ link: this.geometry.links[link] });
    }

    /** In the viewport, on the last panel, or on the one that a phone shows. */
    linkPoint(id, t = 0.5) {
      const link = this.geometry?.index.get(id);
      if (link === undefined || !this.view.visible || !this.inSight.length) return null;
      const box = this.inSight.at(-1)[0].surface.getBoundingClientRect();
      const { x, y } = this.view.point(link, t);
      return { x: box.left + x, y: box.top + y };
    }
  }

  cofail.mapNamed = (id) => (cofail.maps[id] ??= new FlowMap(document.getElementById(id)));

  cofail.showScene = (scene, geometry, id) => {
    if (!scene || scene.key !== geometry?.key) return;
    if (scene.asked === address.query()) address.update(scene.corrections, { quiet: true });
    cofail.mapNamed(id).show(scene, geometry);
  };

  cofail.linkPoint = (id, t) => Object.values(cofail.maps).map((map) => map.linkPoint(id, t)).find(Boolean) ?? null;
})();
