// Links, nodes and direction marks. Each function draws one layer of one panel.
(() => {
  const { clamp } = cofail;
  const MOST_ARROWS = 1200;
  const MOST_CROSSES = 20;

  function stroke(context, view, links, colour, width, dash = []) {
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.lineCap = width > 1.5 && !dash.length ? "round" : "butt";
    context.lineJoin = width > 1.5 ? "round" : "bevel";
    context.setLineDash(dash);
    // One long path costs more than its parts.
    for (let first = 0; first < links.length; first += 200) {
      context.beginPath();
      for (const link of links.slice(first, first + 200)) view.trace(context, link);
      context.stroke();
    }
    context.setLineDash([]);
  }

  const widthOf = (view, band) => band.width * Math.max(view.weight, band.telling ? 0.45 : 0);

  function tintIslands(context, view, panel, colour) {
    const sizes = [];
    for (const island of panel.island) sizes[island] = (sizes[island] ?? 0) + 1;
    const main = sizes.reduce((best, size, island) => (size > sizes[best] ? island : best), 0);
    // Many islands get a narrow tint, or it would bury the grid.
    const width = panel.island.length - sizes[main] > 40 ? clamp(0.7 * view.unit, 5, 56) : clamp(0.7 * view.unit, 20, 56);
    const inside = view.visible.filter((k) => !panel.out.has(k) && panel.island[view.geometry.start[k]] !== main);
    // The outline first, then the fill over it, so that overlapping parts merge into one shape.
    for (const [tint, grow] of [[colour("effect-islands"), width < 12 ? 1 : 3], [colour("island-fill"), 0]]) {
      stroke(context, view, inside, tint, width + grow);
      context.fillStyle = tint;
      panel.island.forEach((island, node) => {
        if (island === main || !view.contains(view.node(node))) return;
        context.beginPath();
        context.arc(view.nodes[2 * node], view.nodes[2 * node + 1], (width + grow) / 2, 0, 2 * Math.PI);
        context.fill();
      });
    }
  }

  function land(context, view, colour) {
    const { shores, borders, states } = view.geometry.land;
    const [corner, scale] = [view.toPlane(0, 0), view.fitX * view.zoom];
    context.save();
    context.fillStyle = colour("sea");
    context.fillRect(0, 0, view.width, view.height);
    context.transform(scale, 0, 0, -scale, -scale * corner.x, scale * corner.y);
    context.fillStyle = colour("land");
    context.fill(shores, "evenodd");
    context.lineJoin = "round";
    for (const [lines, tint, width] of [[shores, "shore", 1], [states, "border", 0.7], [borders, "border", 1.2]]) {
      context.strokeStyle = colour(tint);
      context.lineWidth = width / scale;
      context.stroke(lines);
    }
    context.restore();
  }

  /** In an excerpt, a short dotted line shows that the grid goes on from a node. */
  function stubs(context, view, colour) {
    const { start, end, placed, degree } = view.geometry;
    context.beginPath();
    for (const node of placed) {
      const at = view.node(node);
      const others = view.visible.filter((k) => start[k] === node || end[k] === node).map((k) => view.node(start[k] + end[k] - node));
      if (others.length >= degree[node] || view.hiddenNodes?.[node]) continue;
      const angles = others.map(({ x, y }) => Math.atan2(y - at.y, x - at.x)).sort((a, b) => a - b);
      const gaps = angles.map((angle, k) => (angles[k + 1] ?? angles[0] + 2 * Math.PI) - angle);
      const widest = gaps.indexOf(Math.max(...gaps));
      const angle = angles[widest] + gaps[widest] / 2 || 0;
      context.moveTo(at.x, at.y);
      context.lineTo(at.x + 0.45 * view.unit * Math.cos(angle), at.y + 0.45 * view.unit * Math.sin(angle));
    }
    [context.strokeStyle, context.lineWidth] = [colour("band-none"), 2];
    context.setLineDash([2, 3]);
    context.stroke();
    context.setLineDash([]);
  }

  function links(context, view, panel, colour, selected) {
    for (const each of panel.couplers ?? []) coupler(context, view, each, colour);
    if (view.geometry.isExcerpt) stubs(context, view, colour);
    if (panel.island) tintIslands(context, view, panel, colour);
    const { bands } = panel.legend;
    const halo = (link) => widthOf(view, bands[panel.band[link]]) + Math.max(7, 11 * view.weight);
    if (selected !== null) stroke(context, view, [selected], colour("selected"), halo(selected) + 6);
    context.globalAlpha = 0.3;
    const thin = panel.marks.size > 30 ? 0.5 : 1;
    for (const [link, kind] of panel.marks) stroke(context, view, [link], colour(`effect-${kind}`), thin * halo(link));
    context.globalAlpha = 1;
    // Within a band, the links below the highest voltage level are thinner, so that the backbone stands out.
    const lower = panel.legend.title === "Voltage" ? null : view.geometry.levels?.ofLink;
    const groups = bands.flatMap(() => [[], []]);
    for (const link of view.visible) if (!panel.out.has(link)) groups[2 * panel.band[link] + (lower?.[link] >= view.geometry.backbone ? 0 : 1)].push(link);
    groups.forEach((group, k) => {
      const band = bands[k >> 1];
      const width = widthOf(view, band) * (!lower || band.telling ? 1 : k % 2 ? 1.2 : 0.72) * (view.unit < 14 && view.visible.length < 3000 && !band.telling ? 1.7 : 1);
      // Hairlines are many times quicker to draw, and on a dense map nothing thinner can be told apart.
      const hair = view.visible.length > 3000 && width < 1.6 && !band.telling;
      const dash = band.dashed ? [2 * width + 1, width + 1] : [];
      stroke(context, view, group, colour(band.colour), hair ? Math.min(width, 1 / view.ratio) : width, dash);
      if (view.visible.length < MOST_ARROWS) coils(context, view, group.filter((link) => hasCoils(view, link)), colour(band.colour), colour("surface"));
    });
    const width = Math.max(1.5, 2 * view.weight);
    const few = panel.tripped.length <= MOST_CROSSES;
    stroke(context, view, panel.tripped, colour("ink"), few ? width : 1.5, few ? [2.5 * width, 2.5 * width] : [3, 1.5]);
    stroke(context, view, panel.failed, colour("ink"), width, [2.5 * width, 2.5 * width]);
    stroke(context, view, panel.opened, colour("relief"), 1.4 * width, [2.5 * width, 2.5 * width]);
  }

  /** The two busbars of a split bus lie in one frame. A bar joins them while the coupler is closed. */
  function coupler(context, view, [first, second, isOpen], colour) {
    const [from, to] = [view.node(first), view.node(second)];
    const reach = 2 * nodeStyle(view).radius + 10;
    const layers = isOpen ? [["relief", reach + 4], ["surface", reach]] : [["ink", Math.max(4, reach / 4)]];
    context.save();
    context.setLineDash([]);
    context.lineCap = "round";
    for (const [name, width] of layers) {
      context.beginPath();
      context.moveTo(from.x, from.y);
      context.lineTo(to.x, to.y);
      [context.strokeStyle, context.lineWidth] = [colour(name), width];
      context.stroke();
    }
    context.restore();
  }

  /** Arrowheads along the flow. `time` moves them, the faster the larger the flow. */
  function arrows(context, view, panel, colour, time) {
    const { geometry } = view;
    if (!panel.flow || view.visible.length > MOST_ARROWS * 8) return;
    const crowded = view.visible.length > MOST_ARROWS;
    const quiet = view.unit < 14 && !panel.values ? panel.legend.bands.length - 3 : 0;
    const least = view.visible.length > 200 ? 0.01 * geometry.largestFlow : geometry.noise;
    for (const link of view.visible) {
      const [flow, band] = [panel.flow[link], panel.legend.bands[panel.band[link]]];
      if (!(Math.abs(flow) > least) || (crowded && !band.telling) || panel.band[link] < quiet) continue;
      const length = view.length(link);
      if (length < 13) continue;
      const isInverted = panel.marks.get(link) === "sign_inversion"; // its direction is the point
      const size = Math.max(isInverted ? 7 : 3.2, 0.62 * widthOf(view, band) + 3 * view.weight);
      const count = length > 60 * view.weight ? 2 * Math.ceil(length / (190 * view.weight)) : 1;
      const speed = 8 + 26 * Math.sqrt(Math.min(2, Math.abs(flow) / (geometry.largestFlow || 1)));
      context.fillStyle = colour(isInverted ? "effect-sign_inversion" : band.colour);
      context.beginPath();
      for (let k = 0; k < count; k++) {
        const t = ((k + (count > 1 ? 0.5 : 0.66)) / count + (time * speed) / length) % 1;
        if (hasCoils(view, link) && Math.abs(t - 0.5) * length < size + 9) continue;
        const { x, y, angle } = view.point(link, flow > 0 ? t : 1 - t);
        const [dx, dy] = [Math.sign(flow) * size * Math.cos(angle), Math.sign(flow) * size * Math.sin(angle)];
        context.moveTo(x + dx, y + dy);
        context.lineTo(x - 0.8 * dx - 0.9 * dy, y - 0.8 * dy + 0.9 * dx);
        context.lineTo(x - 0.8 * dx + 0.9 * dy, y - 0.8 * dy - 0.9 * dx);
      }
      context.fill();
    }
  }

  const hasCoils = (view, link) => view.geometry.transformer[link] && view.length(link) > 15;

  /** A transformer is two overlapping circles, as in a single-line diagram. */
  function coils(context, view, transformers, tint, paper) {
    for (const link of transformers) {
      const { x, y, angle } = view.middle(link);
      const r = clamp(view.length(link) / 8, 2.6, (view.visible.length > 200 ? 4.5 : 6.5) * view.size);
      context.beginPath();
      for (const side of [-0.6 * r, 0.6 * r]) {
        context.moveTo(x + side * Math.cos(angle) + r, y + side * Math.sin(angle));
        context.arc(x + side * Math.cos(angle), y + side * Math.sin(angle), r, 0, 2 * Math.PI);
      }
      [context.fillStyle, context.strokeStyle, context.lineWidth] = [paper, tint, clamp(r / 3, 1, 2)];
      context.fill();
      context.stroke();
    }
  }

  /** Whether each node is large enough to hold its name, and its radius. */
  function nodeStyle(view) {
    const letters = view.geometry.longestName;
    const named = letters <= (view.geometry.isExcerpt ? 4 : 3) && view.room > (view.visible.length > 150 ? 5 : letters > 2 && !view.geometry.isExcerpt ? 3.2 : 1.9) && view.unit > 36 * view.size;
    const radius = named ? clamp(view.unit / 7, letters > 3 ? 13 : letters > 2 ? 10.5 : 8.5, Math.max(15, Math.min(view.unit / 11, 22))) * view.size : Math.min(4.4 * view.weight, 6);
    return { named, radius };
  }

  /** Sources are filled squares, sinks are filled circles, and other nodes are hollow. */
  function nodes(context, view, { voltages }, colour) {
    const { geometry } = view;
    const { named, radius } = nodeStyle(view);
    const least = (view.unit < 9 ? 0.12 : 1e-9) * geometry.largestInjection;
    context.lineWidth = named ? 1.5 : 1;
    const tints = voltages?.band && voltages.bands.map((band) => colour(band.colour));
    geometry.injection.forEach((injection, node) => {
      const [x, y] = [view.nodes[2 * node], view.nodes[2 * node + 1]];
      const kind = injection > least ? "source" : injection < -least ? "sink" : "junction";
      if ((kind === "junction" && view.unit < 22 && !tints) || !view.contains({ x, y }) || view.hiddenNodes?.[node]) return;
      const r = kind === "source" && !named ? 1.15 * radius + 0.5 : tints ? Math.max(radius, 2) : radius;
      context.beginPath();
      if (kind === "source") context.roundRect(x - r, y - r, 2 * r, 2 * r, r / 4);
      else context.arc(x, y, r, 0, 2 * Math.PI);
      context.fillStyle = tints?.[voltages.band[node]] ?? colour(kind);
      context.fill();
      context.strokeStyle = colour(kind === "junction" ? "muted" : "surface");
      if (view.unit > 9) context.stroke();
      if (named) {
        context.font = `600 ${Math.round([1.15, 1.15, 1.15, 0.92, 0.76][geometry.nodes[node].length] * r)}px ${view.font}`;
        const isLight = tints ? voltages.bands[voltages.band[node]].colour.endsWith("-1") && voltages.band[node] < 6 : kind === "junction";
        context.fillStyle = colour(isLight ? "ink" : "surface");
        context.fillText(geometry.nodes[node], x, y + 0.5);
      }
    });
    for (const node of voltages?.violated ?? []) ring(context, view, node, colour("effect-hidden_overload"), named ? 4 : 3, named ? 2.5 : 1.5);
  }

  function ring(context, view, node, tint, gap, width) {
    context.beginPath();
    context.arc(view.nodes[2 * node], view.nodes[2 * node + 1], nodeStyle(view).radius + gap, 0, 2 * Math.PI);
    [context.strokeStyle, context.lineWidth] = [tint, width];
    context.stroke();
  }

  /** A cross, or a ring for a link that was switched off. On a dense map a wide circle helps to find it. */
  function mark(context, view, { x, y }, colour, { ring = false, circled = view.unit < 10, tint = ring ? "relief" : "ink" } = {}) {
    const r = Math.max(5, 6.5 * view.weight);
    context.beginPath();
    if (ring) context.arc(x, y, r, 0, 2 * Math.PI);
    for (const side of ring ? [] : [-r, r]) {
      context.moveTo(x - r, y - side);
      context.lineTo(x + r, y + side);
    }
    if (circled) {
      context.moveTo(x + 16, y);
      context.arc(x, y, 16, 0, 2 * Math.PI);
    }
    context.lineCap = "round";
    for (const [name, width] of [["surface", 0.45 * r + 3.5], [tint, 0.45 * r]]) {
      context.strokeStyle = colour(name);
      context.lineWidth = width;
      context.stroke();
    }
  }

  /** Mark what is out, and give the places of the marks. Tripped links get a cross only while few are in view. */
  function crosses(context, view, panel, colour, named = []) {
    const inView = (links) => links.map((link) => view.middle(link)).filter((at) => view.contains(at));
    const [failed, opened, tripped] = [panel.failed, panel.opened, panel.tripped].map(inView);
    const crossed = tripped.length > MOST_CROSSES ? [] : tripped;
    // A circle must not cover a link that the headline names.
    const isClear = ({ x, y }) => inView(named).every((at) => Math.hypot(at.x - x, at.y - y) > 30);
    const nodes = panel.failedNodes.map((node) => view.node(node));
    for (const at of crossed) mark(context, view, at, colour, { circled: false, tint: "soft-ink" });
    for (const at of failed) mark(context, view, at, colour, { circled: view.unit < 10 && failed.length <= 6 && isClear(at) });
    for (const at of opened) mark(context, view, at, colour, { ring: true });
    for (const at of nodes) mark(context, view, at, colour, { circled: true });
    return [...failed, ...opened, ...crossed, ...nodes];
  }

  /** What a click will do, shown before the server has answered: a link goes out, or comes back. */
  function expected(context, view, link, { isOut, ring }, colour) {
    if (isOut) {
      stroke(context, view, [link], colour("surface"), 9 * view.weight, [4, 4]);
      return mark(context, view, view.middle(link), colour, { ring });
    }
    mark(context, view, view.middle(link), colour, { ring, tint: "surface" });
    stroke(context, view, [link], colour("band-low"), Math.max(2.5, 3 * view.weight));
  }

  cofail.draw = { stroke, land, links, arrows, hasCoils, nodes, nodeStyle, ring, crosses, expected, MOST_ARROWS };
})();
