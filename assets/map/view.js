// One pan and zoom for all panels: where each node and link falls, in a panel's CSS pixels.
(() => {
  const MOST_STRETCH = 1.7;
  const { clamp } = cofail;

  function boxOf(geometry, nodes) {
    const box = { left: Infinity, right: -Infinity, bottom: Infinity, top: -Infinity };
    for (const node of nodes) {
      box.left = Math.min(box.left, geometry.x[node]);
      box.right = Math.max(box.right, geometry.x[node]);
      box.bottom = Math.min(box.bottom, geometry.y[node]);
      box.top = Math.max(box.top, geometry.y[node]);
    }
    return box;
  }

  cofail.View = class {
    /** `frame` fixes the part of the plane to fit; by default it is the grid's own extent. */
    constructor(geometry, frame) {
      this.geometry = geometry;
      this.box = frame ?? boxOf(geometry, geometry.placed);
      this.nodes = new Float32Array(2 * geometry.nodes.length);
      // Four points a link: its ends, and two bends that carry a parallel circuit aside or end a torus's stubs.
      this.links = new Float32Array(8 * geometry.links.length);
      this.margin = geometry.wrapped.includes(1) ? 1 : 0;
      this.fit();
    }

    fit() {
      this.zoom = 1;
      this.x = (this.box.left + this.box.right) / 2;
      this.y = (this.box.bottom + this.box.top) / 2;
    }

    /** A map that is zoomed in keeps its scale when its panel changes size. */
    resize(width, height, size) {
      const scale = this.zoom * Math.sqrt(this.fitX * this.fitY);
      Object.assign(this, { width, height, size });
      const { box, geometry } = this;
      const padding = 2 * clamp(Math.min(width, height) / (geometry.placed.length < 20 ? 8 : geometry.isExcerpt ? 11 : 20), 16, 64);
      const across = Math.max(width - padding, 1) / Math.max(box.right - box.left + this.margin, geometry.typicalLength);
      const up = Math.max(height - padding, 1) / Math.max(box.top - box.bottom + this.margin, geometry.typicalLength);
      const most = Math.min(across, up) * (geometry.stretch ? MOST_STRETCH : 1);
      this.fitX = Math.min(across, most);
      this.fitY = Math.min(up, most);
      if (this.zoom > 1 && scale) this.zoom = Math.max(1, scale / Math.sqrt(this.fitX * this.fitY));
      if (this.zoom === 1) this.fit();
    }

    /** A typical link's length on the screen. */
    get unit() {
      return this.geometry.typicalLength * this.zoom * Math.sqrt(this.fitX * this.fitY);
    }

    /** How far apart the closer nodes stand, in lines of type. It decides how much can be written on the map. */
    get room() {
      return (this.geometry.spacing * this.zoom * Math.min(this.fitX, this.fitY)) / (12 * this.size);
    }

    /** What widths and radii are multiplied by. */
    get weight() {
      return Math.max(clamp(this.unit / 50, 0.3, 1.3), Math.min(this.unit / 130, 2)) * this.size;
    }

    toPlane(px, py) {
      return {
        x: this.x + (px - this.width / 2) / (this.fitX * this.zoom),
        y: this.y - (py - this.height / 2) / (this.fitY * this.zoom),
      };
    }

    pan(dx, dy) {
      this.x = clamp(this.x - dx / (this.fitX * this.zoom), this.box.left, this.box.right);
      this.y = clamp(this.y + dy / (this.fitY * this.zoom), this.box.bottom, this.box.top);
    }

    zoomBy(factor, px = this.width / 2, py = this.height / 2) {
      const before = this.toPlane(px, py);
      this.zoom = clamp(this.zoom * factor, 1, Math.max(4, (2000 * this.zoom) / this.unit));
      const after = this.toPlane(px, py);
      this.x += before.x - after.x;
      this.y += before.y - after.y;
      if (this.zoom === 1) this.fit();
    }

    /** Whether all these nodes are in view, and clear of the edge. */
    holds(nodes) {
      const [near, far] = [this.toPlane(12, 12), this.toPlane(this.width - 12, this.height - 12)];
      const box = boxOf(this.geometry, nodes);
      return this.zoom === 1 || (box.left >= near.x && box.right <= far.x && box.top <= near.y && box.bottom >= far.y);
    }

    /** Show these nodes with their neighbourhood, zooming in no further than `most`. `cell` is a typical link's length in pixels. */
    frame(nodes, most = Infinity, cell = 75) {
      const box = boxOf(this.geometry, nodes);
      if (Number.isNaN(box.left)) return;
      const extent = Math.max(box.right - box.left, box.top - box.bottom) || Infinity;
      const step = Math.min(this.geometry.typicalLength, extent);
      const around = (Math.min(this.width, this.height) / (cell * this.size)) * step;
      const across = this.width / this.fitX / Math.max(1.5 * (box.right - box.left), around);
      const up = this.height / this.fitY / Math.max(1.5 * (box.top - box.bottom), around);
      this.fit();
      this.zoom = Math.max(1, Math.min(across, up, most));
      if (this.zoom > 1) [this.x, this.y] = [(box.left + box.right) / 2, (box.bottom + box.top) / 2];
    }

    /** The longer side of the box around these nodes, in pixels. */
    span(nodes) {
      const box = boxOf(this.geometry, nodes);
      return this.zoom * Math.max(this.fitX * (box.right - box.left), this.fitY * (box.top - box.bottom));
    }

    /** `shows` tells which links the filter of voltage levels lets through. */
    project(shows) {
      const { geometry, nodes, links } = this;
      const { x, y, start, end, lane, wrapped } = geometry;
      for (let node = 0; node < x.length; node++) {
        nodes[2 * node] = this.width / 2 + (x[node] - this.x) * this.fitX * this.zoom;
        nodes[2 * node + 1] = this.height / 2 - (y[node] - this.y) * this.fitY * this.zoom;
      }
      const [spacing, stub] = [Math.max(2.5, 13 * this.weight), 0.45 * this.unit];
      this.visible = [];
      for (let link = 0; link < start.length; link++) {
        const ax = nodes[2 * start[link]], ay = nodes[2 * start[link] + 1];
        const bx = nodes[2 * end[link]], by = nodes[2 * end[link] + 1];
        const dx = bx - ax, dy = by - ay, length = Math.sqrt(dx * dx + dy * dy) || 1;
        const along = wrapped[link] ? -stub / length : 0.18;
        const aside = (lane[link] * spacing) / length;
        const at = 8 * link;
        links[at] = ax;
        links[at + 1] = ay;
        links[at + 2] = ax + along * dx + aside * dy;
        links[at + 3] = ay + along * dy - aside * dx;
        links[at + 4] = bx - along * dx + aside * dy;
        links[at + 5] = by - along * dy - aside * dx;
        links[at + 6] = bx;
        links[at + 7] = by;
        const beside = Math.max(ax, bx) < -stub || Math.min(ax, bx) > this.width + stub;
        if (!beside && Math.max(ay, by) > -stub && Math.min(ay, by) < this.height + stub && (!shows || shows(link))) this.visible.push(link);
      }
    }

    node(node) {
      return { x: this.nodes[2 * node], y: this.nodes[2 * node + 1] };
    }

    length(link) {
      const p = this.links, at = 8 * link, to = at + (this.geometry.wrapped[link] ? 2 : 6);
      return Math.hypot(p[to] - p[at], p[to + 1] - p[at + 1]);
    }

    /** The point a share t along a link, and the direction there. A wrapped link is its two stubs. */
    point(link, t) {
      const wrapped = this.geometry.wrapped[link];
      const stops = wrapped ? [0, 0.5, 0.5, 1] : [0, 0.18, 0.82, 1];
      const piece = t <= stops[1] ? 0 : t < stops[2] ? 1 : 2;
      const share = (t - stops[piece]) / (stops[piece + 1] - stops[piece]);
      const p = this.links, at = 8 * link + 2 * piece, dx = p[at + 2] - p[at], dy = p[at + 3] - p[at + 1];
      return { x: p[at] + share * dx, y: p[at + 1] + share * dy, angle: Math.atan2(dy, dx) };
    }

    middle(link) {
      return this.point(link, this.geometry.wrapped[link] ? 0.35 : 0.5);
    }

    contains({ x, y }) {
      return x >= 0 && y >= 0 && x <= this.width && y <= this.height;
    }

    trace(context, link) {
      const p = this.links, at = 8 * link, { lane, wrapped } = this.geometry;
      context.moveTo(p[at], p[at + 1]);
      if (lane[link] || wrapped[link]) {
        context.lineTo(p[at + 2], p[at + 3]);
        context[wrapped[link] ? "moveTo" : "lineTo"](p[at + 4], p[at + 5]);
      }
      context.lineTo(p[at + 6], p[at + 7]);
    }

    /** The nearest link within reach of a point, or null. */
    linkAt(x, y, reach) {
      const p = this.links;
      let [best, least] = [null, reach * reach];
      for (const link of this.visible) {
        const k = 8 * link;
        if (x + reach < Math.min(p[k], p[k + 2], p[k + 4], p[k + 6])) continue;
        if (x - reach > Math.max(p[k], p[k + 2], p[k + 4], p[k + 6])) continue;
        for (let piece = 0; piece < 3; piece += 1 + this.geometry.wrapped[link]) {
          const at = 8 * link + 2 * piece, dx = p[at + 2] - p[at], dy = p[at + 3] - p[at + 1];
          const t = clamp(((x - p[at]) * dx + (y - p[at + 1]) * dy) / (dx * dx + dy * dy || 1), 0, 1);
          const distance = (p[at] + t * dx - x) ** 2 + (p[at + 1] + t * dy - y) ** 2;
          if (distance < least) [best, least] = [link, distance];
        }
      }
      return best;
    }

    nodeAt(x, y, reach) {
      let [best, least] = [null, reach];
      for (let node = 0; 2 * node < this.nodes.length; node++) {
        const distance = Math.hypot(this.nodes[2 * node] - x, this.nodes[2 * node + 1] - y);
        if (distance < least && !this.hiddenNodes?.[node]) [best, least] = [node, distance];
      }
      return best;
    }

    /** The next link in a direction on the screen, for the arrow keys. */
    linkToward(from, dx, dy) {
      const origin = this.middle(from);
      let [best, least] = [from, Infinity];
      for (const link of this.geometry.links.keys()) {
        const { x, y } = this.middle(link);
        const ahead = (x - origin.x) * dx + (y - origin.y) * dy;
        const cost = ahead + 2 * Math.abs((x - origin.x) * dy - (y - origin.y) * dx);
        if (ahead > 0.5 && cost < least) [best, least] = [link, cost];
      }
      return best;
    }
  };
})();
