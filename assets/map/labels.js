// Numbers and names on the map. The most telling are placed first, and none covers another.
(() => {
  const GLYPHS = { hidden_overload: "!", false_alarm: "?", sign_inversion: "⇅", braess: "↓" };
  const { clamp } = cofail;
  const CELL = 3;
  /** Words that only say "substation", and would take half of each name's room. */
  const GENERIC = /^(\d+ ?kV[- ])?(Umspannwerk|Umspannanlage|Schaltanlage|UW|Station|Substation) +(?=\S)/i;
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

  /** On the link if it is long enough, else beside it. An `urgent` label may stand further off, and a `vital` one anywhere. */
  function place(room, view, link, width, height, { urgent, vital, beside }) {
    const { x, y, angle } = view.middle(link);
    const [nx, ny] = [-Math.sin(angle), Math.cos(angle)];
    const clear = (Math.abs(nx) * width + Math.abs(ny) * height) / 2;
    const covers = Math.abs(ny) * width + Math.abs(nx) * height;
    const spots = beside || covers > 0.62 * view.length(link) ? [] : [{ x, y }];
    for (const gap of urgent ? [6, 12, 24] : beside ? [7] : view.unit > (view.visible.length < 70 ? 50 : 80) * view.size ? [3] : []) {
      const off = clear + gap * Math.max(1, view.weight);
      spots.push({ x: x - off * nx, y: y - off * ny }, { x: x + off * nx, y: y + off * ny });
    }
    const inside = (at) => ({ x: clamp(at.x, width / 2 + 2, view.width - width / 2 - 2), y: clamp(at.y, height / 2 + 2, view.height - height / 2 - 2) });
    for (const reach of vital ? [14, 36, 60, 90] : []) {
      for (let turn = 0; turn < 6.2; turn += Math.PI / 4) {
        spots.push(inside({ x: x + (reach + width / 2) * Math.sin(turn), y: y - (reach + height / 2) * Math.cos(turn) }));
      }
    }
    const spot = spots.find((at) => room.claim(at.x, at.y, width, height)) ?? (vital && inside({ x, y: y - height }));
    return spot && { ...spot, from: { x, y } };
  }

  const magnitude = ({ rating }, panel, link) => Math.abs(panel.values?.[link] ?? (panel.flow?.[link] / rating[link] || panel.flow?.[link])) || 0;

  /** The most overloaded link of the whole grid, in view or not. */
  function worstOf(geometry, panel) {
    if (panel.worst === undefined) {
      const { bands } = panel.legend;
      let most = 0;
      panel.worst = null;
      for (let link = 0; panel.measure === "loading" && link < panel.band.length; link++) {
        if (!bands[panel.band[link]].telling || magnitude(geometry, panel, link) <= most) continue;
        [panel.worst, most] = [link, magnitude(geometry, panel, link)];
      }
    }
    return panel.worst;
  }

  class Labels {
    constructor(context, view, panel, colour, scene) {
      Object.assign(this, { context, view, panel, colour, scene, geometry: view.geometry, room: new Room(view), drawn: [], done: new Set(), told: new Set() });
      Object.assign(this, cofail.draw.nodeStyle(view));
      this.roomy = view.unit > 36 * view.size && (this.named || view.room > 3.2 || view.visible.length < 70);
      this.size = Math.round(clamp(view.unit / 9, 11, clamp(view.unit / 12, 15, 20)) * view.size);
    }

    /** The first label of each effect names it in a second line. The others have only its colour and its sign. */
    lines(link, { urgent, withId, isAway }) {
      const { geometry, panel } = this;
      const [out, kind] = [panel.out.has(link), panel.marks.get(link)];
      if (kind === "target") return [cofail.isTouch() ? "Tap here" : "Click here"];
      const name = (out || withId || isAway) && geometry.links[link].slice(0, 24);
      const first = [name && (out ? `${name} out` : `${name}:`), !out && geometry.label(panel, link, urgent), !out && urgent && this.direction(link)];
      const effect = kind && (!this.told.has(kind) || !GLYPHS[kind]) && this.scene.effects[kind].title;
      return [first.filter(Boolean).join(" "), isAway ? "off this view" : effect].filter(Boolean);
    }

    /** A label may hide its link's arrows. So it gives the direction of a flow that reverses on one of the maps. */
    direction(link) {
      const { geometry, panel, scene } = this;
      const isFlow = ({ flow, values, measure }) => flow && !values && measure !== "none" && Math.abs(flow[link]) > geometry.noise;
      const isWatched = link === scene.selected || panel.marks.get(link) === "sign_inversion";
      if (!isWatched || !isFlow(panel) || !scene.panels.some((each) => isFlow(each) && each.flow[link] * geometry.base[link] < 0)) return "";
      if (Math.abs(geometry.base[link]) <= geometry.noise || this.scene.panels.some((each) => each.values)) return "";
      const ends = [geometry.start[link], geometry.end[link]].map((node) => geometry.nodes[node].slice(0, 12));
      return `(${(panel.flow[link] < 0 ? ends.reverse() : ends).join(" → ")})`;
    }

    link(link, options = {}) {
      const { context, view, panel, colour, size } = this;
      if (this.done.has(link) || Number.isNaN(view.middle(link).x)) return;
      this.done.add(link);
      const isAway = !view.contains(view.middle(link));
      if (isAway && !options.pointsOut) return;
      const [out, kind] = [panel.out.has(link), panel.marks.get(link)];
      const urgent = options.urgent || options.vital;
      const [text, second = ""] = this.lines(link, { urgent, withId: options.withId, isAway });
      if (!text) return;
      const [font, smaller] = [`${urgent ? 700 : 500} ${urgent ? size : size - 1}px ${view.font}`, `500 ${size - 1}px ${view.font}`];
      const widthOf = (line, its) => Object.assign(context, { font: its }).measureText(line).width;
      const badge = GLYPHS[kind] ? size + 3 : 0;
      const [below, inner] = [second ? widthOf(second, smaller) : 0, widthOf(text, font) + badge];
      const [width, height] = [Math.max(inner, below) + (urgent ? 9 : 4), size + (urgent ? 6 : 1) + (second ? size : 0)];
      const beside = out || (urgent && this.direction(link)) || cofail.draw.hasCoils(view, link) || (kind === "target" && view.length(link) < 150);
      const spot = place(this.room, view, link, width, height, { urgent, vital: options.vital, beside });
      if (!spot) return;
      this.told.add(kind);
      this.drawn.push({ link, text, second, kind, width, height, ...spot });
      const solid = kind ? colour(`effect-${kind}`) : null;
      context.strokeStyle = solid ?? colour(out ? "ink" : panel.legend.bands[panel.band[link]].colour);
      context.lineWidth = 1.2;
      if (urgent) {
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
      const [x, y] = [spot.x - inner / 2 + size / 2 - 1, spot.y - (second ? size / 2 : 0)];
      context.fillText(text, spot.x + badge / 2, y + 0.5);
      context.font = smaller;
      if (second) context.fillText(second, spot.x, y + size + 1);
      if (!badge) return;
      context.font = font;
      context.beginPath();
      context.arc(x, y, size / 2 + 0.5, 0, 2 * Math.PI);
      context.fill();
      context.fillStyle = solid;
      context.fillText(GLYPHS[kind], x, y + 0.5);
    }

    node(node, text, font, tint, { gap = 0, isNumber = false } = {}) {
      const [{ context, view, size }, radius] = [this, this.radius + gap];
      context.font = `${font} ${size - 1}px ${view.font}`;
      const [at, width] = [view.node(node), context.measureText(text).width + 4];
      const [dx, dy] = [radius + 3 + width / 2, radius + 3 + size / 2];
      const offsets = [[0, -dy], [0, dy], [dx, 0], [-dx, 0]];
      const spots = offsets.map(([x, y]) => [x ? at.x + x : clamp(at.x, width / 2 + 1, view.width - width / 2 - 1), at.y + y]);
      // A number that stands near another node would be read as that node's.
      const isOwn = ([x, y]) => view.nodeAt(x, y, width) === node && [-0.3, 0.3].every((part) => [node, null].includes(view.nodeAt(x + part * width, y, radius + 1.5 * size)));
      const spot = spots.find((place) => (!isNumber || isOwn(place)) && this.room.claim(...place, width, size));
      if (!spot) return false;
      [context.strokeStyle, context.lineWidth, context.lineJoin] = [this.colour("surface"), 3, "round"];
      context.strokeText(text, ...spot);
      context.fillStyle = this.colour(tint);
      context.fillText(text, ...spot);
      return this.drawn.push({ node, text, x: spot[0], y: spot[1] });
    }

    /** Where a voltage finds no place that is clearly its own bus's, it names that bus. */
    violation(node) {
      const [{ words, nodes }, text] = [this.geometry, `${this.panel.voltages.magnitude[node].toFixed(3)} p.u.`];
      const write = (label, isNumber) => this.node(node, label, 700, "effect-hidden_overload", { gap: 4, isNumber });
      if (!write(text, true)) write(`${words.node} ${nodes[node].slice(0, 12)}: ${text}`, false);
    }

    /** The names of substations appear as one zooms in: those at the links in focus, then the largest. */
    names(nodes) {
      const { geometry, view } = this;
      const most = (view.width * view.height) / (115 * view.size) ** 2;
      const isSparse = nodes.length <= 2.2 * most;
      if (!geometry.names || !(isSparse || view.unit > 22)) return;
      const ends = new Set(this.scene.focus.flatMap((link) => [geometry.start[link], geometry.end[link]]));
      const rank = (node) => (ends.has(node) ? -1e4 : 0) + 100 * (geometry.levels?.ofNode[node] >= view.geometry.backbone) - geometry.degree[node];
      const wanted = nodes.filter((node) => geometry.names[node] && (isSparse || view.zoom > 1.5 || ends.has(node)));
      const shown = new Set();
      for (const node of wanted.sort((a, b) => rank(a) - rank(b)).slice(0, 300)) {
        const name = geometry.names[node].replace(GENERIC, "");
        if (shown.size >= (isSparse ? 2.2 * most : most / 3)) break;
        if (!shown.has(name) && this.node(node, name.length > 24 ? `${name.slice(0, 23)}…` : name, "italic 400", "soft-ink")) shown.add(name);
      }
    }

    all(marks) {
      const { geometry, view, panel, scene, room, roomy } = this;
      const nodes = roomy || geometry.names ? geometry.placed.filter((k) => view.contains(view.node(k)) && !view.hiddenNodes?.[k]) : [];
      for (const k of roomy ? nodes : []) room.claim(view.node(k).x, view.node(k).y, 1.8 * this.radius, 1.8 * this.radius, true);
      for (const { x, y } of marks) room.claim(x, y, 16, 16, true);

      const violated = panel.voltages?.violated.filter((node) => view.contains(view.node(node))) ?? [];
      if (violated.length && !scene.isTerse) this.violation(violated[0]);
      const withId = !this.named;
      const asked = [...panel.marks].filter(([, kind]) => !GLYPHS[kind]).map(([link]) => link);
      for (const link of [...asked, ...(scene.selected === null ? [] : [scene.selected])]) this.link(link, { vital: true, withId });
      if (worstOf(geometry, panel) !== null) this.link(panel.worst, { vital: true, withId, pointsOut: true });
      for (const link of scene.named) this.link(link, { vital: true, withId });
      const most = view.visible.length < 30 ? 30 : roomy ? 12 : 6;
      if (withId && view.geometry.links.length > 100 && scene.focus.length) for (const link of [...panel.failed, ...panel.opened].slice(0, 4)) this.link(link, { vital: true });
      [...panel.marks.keys()].slice(0, most).forEach((link) => this.link(link, { urgent: true }));
      if (scene.isTerse) return;
      violated.slice(1, most).forEach((node) => this.violation(node));
      const alive = (links) => links.filter((link) => !panel.out.has(link));
      const gravest = (a, b) => panel.band[b] - panel.band[a] || magnitude(geometry, panel, b) - magnitude(geometry, panel, a);
      const telling = alive(view.visible.filter((link) => panel.legend.bands[panel.band[link]].telling));
      // Where hundreds of links are alike, a few labels would point at nothing in particular.
      const alike = telling.length > 100 && telling.length > view.visible.length / 3;
      telling.sort(gravest).slice(0, alike ? 0 : most).forEach((link) => this.link(link, { urgent: true }));
      this.names(nodes);
      if (!roomy) return;
      for (const node of panel.voltages?.band && view.visible.length < 70 ? nodes : []) if (!violated.slice(0, most).includes(node)) this.node(node, panel.voltages.magnitude[node].toFixed(2), 500, "soft-ink", { isNumber: true });
      // The lowest band has little to say, so its numbers are the first to go.
      const spacious = view.visible.length < 70 || view.unit > 80 * view.size;
      const everyBand = panel.values ? view.visible.length < 30 : spacious;
      const worthwhile = alive(view.visible).filter((link) => everyBand || (panel.band[link] && (spacious || !panel.values)));
      if (view.visible.length < 200) worthwhile.sort(gravest).forEach((link) => this.link(link));
      for (const k of this.named ? [] : nodes.slice(0, 300)) if (!geometry.names?.[k]) this.node(k, geometry.nodes[k].slice(0, 20), 600, "ink");
    }
  }

  /** Draw the labels around the `marks` of what is out, and give those that found a place. */
  cofail.drawLabels = (context, view, panel, colour, scene, marks) => {
    const labels = new Labels(context, view, panel, colour, scene);
    labels.all(marks);
    return labels.drawn;
  };
})();
