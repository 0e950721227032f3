// Numbers and names on the map. The most telling are placed first, and none covers another.
(() => {
  const GLYPHS = { hidden_overload: "!", false_alarm: "?", sign_inversion: "±", braess: "↓", coming: "✕" };
  GLYPHS.target = matchMedia("(pointer: coarse)").matches ? "Tap" : "Click";
  const CELL = 3;
  cofail.GLYPHS = GLYPHS;

  /** Which parts of the panel are taken, on a coarse mesh. */
  class Room {
    constructor(view) {
      this.view = view;
      this.columns = Math.ceil(view.width / CELL) + 1;
      this.cells = new Uint8Array(this.columns * (Math.ceil(view.height / CELL) + 1));
    }

    claim(x, y, width, height, force = false) {
      const [left, right, top, bottom] = [x - width / 2, x + width / 2, y - height / 2, y + height / 2];
      if (!this.view.contains({ x: left, y: top }) || !this.view.contains({ x: right, y: bottom })) return false;
      const spans = [];
      for (let row = Math.round(top / CELL); row < Math.round(bottom / CELL); row++) {
        const offset = row * this.columns;
        spans.push(this.cells.subarray(offset + Math.round(left / CELL), offset + Math.round(right / CELL)));
      }
      if (!force && spans.some((span) => span.includes(1))) return false;
      spans.forEach((span) => span.fill(1));
      return true;
    }
  }

  /** On the link if it is long enough, else beside it; an `urgent` label may stand further off. */
  function place(room, view, link, width, height, { urgent, beside }) {
    const { x, y, angle } = view.middle(link);
    const [nx, ny] = [-Math.sin(angle), Math.cos(angle)];
    const clear = (Math.abs(nx) * width + Math.abs(ny) * height) / 2;
    const covers = Math.abs(ny) * width + Math.abs(nx) * height;
    const spots = beside || covers > 0.62 * view.length(link) ? [] : [{ x, y }];
    for (const gap of urgent ? [6, 12, 24] : view.unit > (view.visible.length < 70 ? 50 : 80) * view.size ? [3] : []) {
      const off = clear + gap * Math.max(1, view.weight);
      spots.push({ x: x - off * nx, y: y - off * ny }, { x: x + off * nx, y: y + off * ny });
    }
    const spot = spots.find((at) => room.claim(at.x, at.y, width, height));
    return spot && { ...spot, from: { x, y } };
  }

  cofail.drawLabels = (context, view, panel, colour, selected) => {
    const { geometry } = view;
    const room = new Room(view);
    const { named, radius } = cofail.draw.nodeStyle(view);
    const roomy = view.unit > 36 * view.size && (named || view.room > 3.2 || view.visible.length < 70);
    const size = Math.round(cofail.clamp(view.unit / 9, 11, cofail.clamp(view.unit / 12, 15, 20)) * view.size);
    const node = (k) => ({ x: view.nodes[2 * k], y: view.nodes[2 * k + 1] });
    const nodes = roomy ? [...geometry.nodes.keys()].filter((k) => view.contains(node(k))) : [];
    for (const k of nodes) room.claim(node(k).x, node(k).y, 1.8 * radius, 1.8 * radius, true);
    for (const link of panel.out) room.claim(view.middle(link).x, view.middle(link).y, 14, 14, true);

    const done = new Set();
    function label(link, { urgent = false, withId = false } = {}) {
      if (done.has(link)) return;
      done.add(link);
      const [out, kind] = [panel.out.has(link), panel.marks.get(link)];
      const parts = [(out || withId) && geometry.links[link].slice(0, 24), !out && geometry.label(panel, link)];
      const text = kind === "target" ? GLYPHS.target : (kind ? `${GLYPHS[kind]} ` : "") + parts.filter(Boolean).join(" · ");
      if (!text) return;
      context.font = `${urgent ? 700 : 500} ${urgent ? size : size - 1}px ${view.font}`;
      const [width, height] = [context.measureText(text).width + (urgent ? 9 : 4), size + (urgent ? 6 : 1)];
      const spot = place(room, view, link, width, height, { urgent, beside: out });
      if (!spot) return;
      const solid = kind ? colour(`effect-${kind}`) : null;
      context.strokeStyle = solid ?? colour(out ? "ink" : panel.legend.bands[panel.band[link]].colour);
      context.lineWidth = 1.2;
      if (urgent && !out) {
        context.beginPath();
        context.moveTo(spot.from.x, spot.from.y);
        context.lineTo(spot.x, spot.y);
        context.stroke();
      }
      context.beginPath();
      context.roundRect(spot.x - width / 2, spot.y - height / 2, width, height, 4);
      context.fillStyle = solid ?? colour("surface");
      context.fill();
      if (urgent && !out) context.stroke();
      context.fillStyle = colour(kind ? "surface" : urgent ? "ink" : "soft-ink");
      context.fillText(text, spot.x, spot.y + 0.5);
    }

    if (selected !== null) label(selected, { urgent: true, withId: !roomy });
    const most = view.visible.length < 30 ? 30 : roomy ? 12 : 7;
    [...panel.marks.keys()].slice(0, most).forEach((link) => label(link, { urgent: true }));
    if (view.unit < 10) [...panel.out].slice(-most).forEach((link) => label(link, { urgent: true }));
    const alive = (links) => links.filter((link) => !panel.out.has(link));
    const magnitude = (link) => Math.abs(panel.values?.[link] ?? (panel.flow?.[link] / geometry.rating[link] || panel.flow?.[link])) || 0;
    const gravest = (a, b) => panel.band[b] - panel.band[a] || magnitude(b) - magnitude(a);
    const telling = alive(view.visible.filter((link) => panel.legend.bands[panel.band[link]].telling));
    // Where hundreds of links are alike, a few labels would point at nothing in particular.
    const alike = telling.length > 100 && telling.length > view.visible.length / 3;
    telling.sort(gravest).slice(0, alike ? 0 : most).forEach((link) => label(link, { urgent: true }));
    if (!roomy) return;
    // The lowest band has little to say, so its numbers are the first to go.
    const spacious = view.visible.length < 70 || view.unit > 80 * view.size;
    const everyBand = panel.values ? view.visible.length < 30 : spacious;
    const worthwhile = alive(view.visible).filter((link) => everyBand || (panel.band[link] && (spacious || !panel.values)));
    if (view.visible.length < 200) worthwhile.sort(gravest).forEach((link) => label(link));

    context.font = `600 ${size - 1}px ${view.font}`;
    for (const k of named ? [] : nodes.slice(0, 300)) {
      const text = geometry.nodes[k].slice(0, 20);
      const width = context.measureText(text).width + 2;
      const [dx, dy] = [radius + 3 + width / 2, radius + 3 + size / 2];
      const spots = [[0, -dy], [0, dy], [dx, 0], [-dx, 0]].map(([x, y]) => [node(k).x + x, node(k).y + y]);
      const spot = spots.find(([x, y]) => room.claim(x, y, width, size));
      if (!spot) continue;
      context.strokeStyle = colour("surface");
      context.lineWidth = 3;
      context.strokeText(text, ...spot);
      context.fillStyle = colour("ink");
      context.fillText(text, ...spot);
    }
  };
})();
