// Links, nodes and direction marks. Each function draws one layer of one panel.
(() => {
  const { clamp } = cofail;
  const MOST_ARROWS = 1200;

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
    const width = clamp(0.7 * view.unit, 20, 56);
    const inside = view.visible.filter((k) => !panel.out.has(k) && panel.island[view.geometry.start[k]] !== main);
    // The outline first, then the fill over it, so that overlapping parts merge into one shape.
    for (const [tint, grow] of [[colour("effect-islands"), 3], [colour("island-fill"), 0]]) {
      stroke(context, view, inside, tint, width + grow);
      context.fillStyle = tint;
      panel.island.forEach((island, node) => {
        if (island === main) return;
        context.beginPath();
        context.arc(view.nodes[2 * node], view.nodes[2 * node + 1], (width + grow) / 2, 0, 2 * Math.PI);
        context.fill();
      });
    }
  }

  function links(context, view, panel, colour, selected) {
    if (panel.island) tintIslands(context, view, panel, colour);
    const { bands } = panel.legend;
    const halo = (link) => widthOf(view, bands[panel.band[link]]) + Math.max(7, 11 * view.weight);
    if (selected !== null) stroke(context, view, [selected], colour("selected"), halo(selected) + 6);
    context.globalAlpha = 0.3;
    for (const [link, kind] of panel.marks) stroke(context, view, [link], colour(`effect-${kind}`), halo(link));
    context.globalAlpha = 1;
    const byBand = bands.map(() => []);
    for (const link of view.visible) if (!panel.out.has(link)) byBand[panel.band[link]].push(link);
    bands.forEach((band, k) => {
      const width = widthOf(view, band);
      // Hairlines are many times quicker to draw, and on a dense map nothing thinner can be told apart.
      const hair = view.visible.length > 3000 && width < 1.6 && !band.telling;
      const dash = band.dashed ? [2 * width + 1, width + 1] : [];
      stroke(context, view, byBand[k], colour(band.colour), hair ? Math.min(width, 1 / view.ratio) : width, dash);
    });
    const width = Math.max(1.5, 2 * view.weight);
    stroke(context, view, panel.failed, colour("ink"), width, [2.5 * width, 2.5 * width]);
    stroke(context, view, panel.opened, colour("relief"), 1.4 * width, [2.5 * width, 2.5 * width]);
  }

  /** Arrowheads along the flow. `time` moves them, the faster the larger the flow. */
  function arrows(context, view, panel, colour, time) {
    const { geometry } = view;
    if (!panel.flow || view.visible.length > MOST_ARROWS * 8) return;
    const crowded = view.visible.length > MOST_ARROWS;
    const least = view.visible.length > 200 ? 0.01 * geometry.largestFlow : geometry.noise;
    for (const link of view.visible) {
      const [flow, band] = [panel.flow[link], panel.legend.bands[panel.band[link]]];
      if (!(Math.abs(flow) > least) || (crowded && !band.telling)) continue;
      const length = view.length(link);
      if (length < 13) continue;
      const size = Math.max(3.2, 0.62 * widthOf(view, band) + 3 * view.weight);
      const count = length > 60 * view.weight ? 2 * Math.ceil(length / (190 * view.weight)) : 1;
      const speed = 8 + 26 * Math.sqrt(Math.min(2, Math.abs(flow) / (geometry.largestFlow || 1)));
      context.fillStyle = colour(band.colour);
      context.beginPath();
      for (let k = 0; k < count; k++) {
        const t = ((k + (count > 1 ? 0.5 : 0.66)) / count + (time * speed) / length) % 1;
        const { x, y, angle } = view.point(link, flow > 0 ? t : 1 - t);
        const [dx, dy] = [Math.sign(flow) * size * Math.cos(angle), Math.sign(flow) * size * Math.sin(angle)];
        context.moveTo(x + dx, y + dy);
        context.lineTo(x - 0.8 * dx - 0.9 * dy, y - 0.8 * dy + 0.9 * dx);
        context.lineTo(x - 0.8 * dx + 0.9 * dy, y - 0.8 * dy - 0.9 * dx);
      }
      context.fill();
    }
  }

  /** Whether each node is large enough to hold its name, and its radius. */
  function nodeStyle(view) {
    const letters = view.geometry.longestName;
    const named = letters <= 3 && view.room > (view.visible.length > 150 ? 5 : letters > 2 ? 3.2 : 1.9) && view.unit > 36 * view.size;
    const radius = named ? clamp(view.unit / 7, letters > 2 ? 10.5 : 8.5, Math.max(15, Math.min(view.unit / 11, 22))) * view.size : Math.min(4.4 * view.weight, 6);
    return { named, radius };
  }

  /** Sources are filled squares, sinks are filled circles, and other nodes are hollow. */
  function nodes(context, view, colour) {
    const { geometry } = view;
    const { named, radius } = nodeStyle(view);
    const least = (view.unit < 9 ? 0.12 : 1e-9) * geometry.largestInjection;
    context.lineWidth = named ? 1.5 : 1;
    geometry.injection.forEach((injection, node) => {
      const [x, y] = [view.nodes[2 * node], view.nodes[2 * node + 1]];
      const kind = injection > least ? "source" : injection < -least ? "sink" : "junction";
      if ((kind === "junction" && view.unit < 22) || !view.contains({ x, y })) return;
      const r = kind === "source" && !named ? 1.15 * radius + 0.5 : radius;
      context.beginPath();
      if (kind === "source") context.roundRect(x - r, y - r, 2 * r, 2 * r, r / 4);
      else context.arc(x, y, r, 0, 2 * Math.PI);
      context.fillStyle = colour(kind);
      context.fill();
      context.strokeStyle = colour(kind === "junction" ? "muted" : "surface");
      if (view.unit > 9) context.stroke();
      if (named) {
        context.font = `600 ${Math.round(geometry.nodes[node].length > 2 ? 0.92 * r : 1.15 * r)}px ${view.font}`;
        context.fillStyle = colour(kind === "junction" ? "ink" : "surface");
        context.fillText(geometry.nodes[node], x, y + 0.5);
      }
    });
  }

  /** A cross on each failed link, a ring on each opened one. */
  function crosses(context, view, panel, colour) {
    const r = Math.max(5, 6.5 * view.weight);
    for (const link of panel.out) {
      const { x, y } = view.middle(link);
      const opened = panel.opened.includes(link);
      context.beginPath();
      if (opened) context.arc(x, y, r, 0, 2 * Math.PI);
      for (const side of opened ? [] : [-r, r]) {
        context.moveTo(x - r, y - side);
        context.lineTo(x + r, y + side);
      }
      if (view.unit < 10) {
        context.moveTo(x + 16, y);
        context.arc(x, y, 16, 0, 2 * Math.PI);
      }
      context.lineCap = "round";
      for (const [name, width] of [["surface", 0.45 * r + 3.5], [opened ? "relief" : "ink", 0.45 * r]]) {
        context.strokeStyle = colour(name);
        context.lineWidth = width;
        context.stroke();
      }
    }
  }

  cofail.draw = { stroke, links, arrows, nodes, nodeStyle, crosses, MOST_ARROWS };
})();
