// The legend, the explanation on hover, and the picture to download.
(() => {
  const { element } = cofail;

  /** A row for each distinct colouring, then one for the symbols. Each entry is [symbol, colour, width, text]. */
  function entries({ scene, geometry }) {
    const legends = new Map(scene.panels.map(({ legend }) => [JSON.stringify(legend), legend]));
    const rows = [...legends.values()].map(({ title, bands }) => ({
      title,
      items: bands.map((band) => [band.dashed ? "dashes" : "line", band.colour, band.width, band.label]),
    }));
    const any = (test) => scene.panels.some(test);
    const items = [
      ["square", "source", 0, geometry.words.supply],
      ["circle", "sink", 0, geometry.words.demand],
      any((panel) => panel.failed.length) && ["cross", "ink", 0, "failed"],
      any((panel) => panel.opened.length) && ["ring", "relief", 0, "opened"],
      any((panel) => panel.island) && ["blob", "effect-islands", 0, "island"],
    ];
    return [...rows, { title: "", items: items.filter(Boolean) }];
  }

  cofail.legendOf = (map) =>
    entries(map).map(({ title, items }) =>
      element(
        "div",
        {},
        ...(title ? [element("b", {}, title)] : []),
        ...items.map(([symbol, colour, width, text]) => {
          const swatch = element("i", { class: symbol });
          swatch.style.color = `var(--${colour})`;
          swatch.style.setProperty("--width", `${width}px`);
          return element("span", {}, swatch, text);
        }),
      ),
    );

  cofail.explainLink = ({ scene, geometry }, link) => {
    const ends = [geometry.start[link], geometry.end[link]];
    const row = (name, ...cells) => element("tr", {}, element("th", {}, name), ...cells.map((c) => element("td", {}, c)));
    const flowRow = ([name, flows]) => {
      const [from, to] = (flows[link] < 0 ? [ends[1], ends[0]] : ends).map((node) => geometry.nodes[node]);
      const way = Math.abs(flows[link]) > geometry.noise ? `${from} → ${to}` : "";
      return row(name.split(":")[0], geometry.amount(Math.abs(flows[link])), geometry.loading(link, flows[link]), way);
    };
    const out = scene.panels.some((panel) => panel.out.has(link));
    const valued = scene.panels.filter((panel) => panel.values && !out && geometry.label(panel, link));
    const flows = [["Base", geometry.base], ...[...scene.compare].filter(([name]) => !name.startsWith("Base"))];
    const rated = Number.isFinite(geometry.rating[link]);
    const effect = scene.effects[scene.panels.findLast((panel) => panel.marks.has(link))?.marks.get(link)];
    const hints = {
      fail: `Click to ${out ? "restore" : "fail"} it.${"link" in cofail.address.passing() ? " Shift-click to inspect." : ""}`,
      link: "Click to select it.",
      open: out ? "" : "Click to open it.",
    };
    return [
      element("b", {}, `${geometry.links[link]}${out ? " (out)" : ""}`),
      element("span", { class: "muted" }, rated ? ` rated ${geometry.amount(geometry.rating[link])}` : " unrated"),
      geometry.names ? element("p", {}, ends.map((node) => geometry.nodeName(node)).join(" – ")) : "",
      element("table", {}, ...flows.filter(([, flow], k) => !k || flow !== geometry.base).map(flowRow)),
      ...valued.map((panel) => element("p", {}, `${panel.title}: `, element("b", {}, geometry.label(panel, link)))),
      effect ? element("p", {}, element("b", {}, `${effect.title}. `), effect.meaning) : "",
      element("p", { class: "muted" }, hints[scene.click] ?? ""),
    ];
  };

  cofail.explainNode = ({ geometry }, node) => {
    const injection = geometry.injection[node];
    const word = injection > 0 ? geometry.words.supply : geometry.words.demand;
    const text = Math.abs(injection) > geometry.noise ? `Net ${word}: ${geometry.amount(Math.abs(injection))}` : "A junction";
    return [element("b", {}, `Node ${geometry.nodeName(node)}`), element("p", {}, text)];
  };

  /** Every panel as it is zoomed now, with its title, the verdict and the legend, at twice the size. */
  cofail.savePicture = (map) => {
    const { view, scene, colour } = map;
    const columns = Math.min(2, scene.panels.length);
    const [width, high] = [columns * view.width, Math.ceil(scene.panels.length / columns) * (view.height + 30)];
    const canvas = element("canvas");
    const context = canvas.getContext("2d");
    const symbols = { line: "▬", dashes: "╍", square: "■", circle: "●", cross: "✕", ring: "○", blob: "◯" };
    const verdict = document.getElementById("verdict")?.textContent ?? "";
    const effects = Object.entries(scene.effects).map(([kind, { title }]) => [kind, `effect-${kind}`, 0, title]);
    const lines = [
      `${map.geometry.name}. ${verdict}`.split(" ").map((word) => [[`${word} `, "ink"]]),
      ...[...entries(map), { title: "", items: effects }].map(({ title, items }) => [
        [[title && `${title}:  `, "ink"]],
        ...items.map(([symbol, tint, , text]) => [[`${symbols[symbol] ?? cofail.GLYPHS[symbol]} `, tint], [`${text}   `, "ink"]]),
      ]),
    ];
    const font = `13px ${view.font}`;
    context.font = font;
    const texts = [];
    let y = high;
    for (const line of lines) {
      let x = Infinity;
      for (const group of line) {
        if (x + context.measureText(group.map(([text]) => text).join("")).width > width - 12) [x, y] = [12, y + 20];
        for (const [text, tint] of group) {
          texts.push([text, x, y, tint]);
          x += context.measureText(text).width;
        }
      }
    }
    [canvas.width, canvas.height] = [2 * width, 2 * (y + 12)];
    context.scale(2, 2);
    context.fillStyle = colour("surface");
    context.fillRect(0, 0, width, y + 12);
    scene.panels.forEach((panel, k) => {
      context.save();
      context.translate((k % columns) * view.width, Math.floor(k / columns) * (view.height + 30) + 30);
      context.font = `700 14px ${view.font}`;
      context.fillStyle = colour("ink");
      context.fillText([panel.title, panel.note].filter(Boolean).join(" · "), 12, -9);
      context.beginPath();
      context.rect(0, 0, view.width, view.height);
      context.clip();
      map.paintBelow(context, panel);
      cofail.draw.arrows(context, view, panel, colour, 0);
      map.paintAbove(context, panel);
      context.restore();
    });
    context.font = font;
    for (const [text, x, top, tint] of texts) {
      context.fillStyle = colour(tint);
      context.fillText(text, x, top);
    }
    canvas.toBlob((blob) => cofail.download(blob, "cofail-map.png"));
  };
})();
