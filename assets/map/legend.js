// The legend, the explanation on hover, and the picture to download.
(() => {
  const { element, address, capital } = cofail;
  const SYMBOLS = { line: "▬", dashes: "╍", square: "■", circle: "●", cross: "✕", ring: "○", blob: "◯", coils: "⚭" };

  /** A row for each distinct colouring, then one for the symbols. Each entry is [symbol, colour, width, text]. */
  function entries({ scene, geometry }) {
    const legends = new Map(scene.panels.map(({ legend }) => [JSON.stringify(legend), legend]));
    const rows = [...legends.values()].map(({ title, bands }) => ({
      title,
      items: [...bands].sort((a, b) => a.place - b.place).map((band) => [band.dashed ? "dashes" : "line", band.colour, band.width, band.label]),
    }));
    const any = (test) => scene.panels.some(test);
    const coloured = scene.panels.find((panel) => panel.voltages?.band)?.voltages;
    const isUsed = (_, k) => k > 0 || any((panel) => panel.voltages?.band?.includes(0));
    if (coloured) rows.unshift({ title: "Voltage, p.u.", items: coloured.bands.filter(isUsed).map((band) => ["circle", band.colour, 0, band.label]) });
    const items = [
      ["square", coloured ? "band-none" : "source", 0, geometry.words.supply],
      !coloured && ["circle", "sink", 0, geometry.words.demand],
      any((panel) => panel.voltages?.violated.length) && ["ring", "effect-hidden_overload", 0, "voltage violation"],
      geometry.transformer.includes(1) && ["coils", "soft-ink", 0, "transformer"],
      any((panel) => panel.couplers?.length) && ["ring", "relief", 0, `split ${geometry.words.node}`],
      any((panel) => panel.failed.length + panel.failedNodes.length) && ["cross", "ink", 0, "failed"],
      any((panel) => panel.tripped.length) && ["dashes", "soft-ink", 0, "tripped"],
      any((panel) => panel.opened.length) && ["ring", "relief", 0, "switched off"],
      any((panel) => panel.island) && ["blob", "effect-islands", 0, "island"],
      scene.neighbourhood && ["dashes", "band-none", 0, "to the rest of the grid"],
    ];
    return [...rows, { title: "", items: items.filter(Boolean) }];
  }

  /** A button for each voltage level. It hides that level's links, but never one that is out or overloaded. */
  function levelFilter({ keys, labels }, backbone) {
    const buttons = keys.map((key, k) => {
      const swatch = element("i", { class: "line", style: `--width: ${k < backbone ? 4 : 2}px` });
      const button = element("button", { class: "level", "aria-pressed": !address.all("hide").includes(key) }, swatch, labels[k]);
      button.addEventListener("click", () => {
        const hidden = address.all("hide");
        address.update({ hide: hidden.includes(key) ? hidden.filter((other) => other !== key) : [...hidden, key] });
        button.setAttribute("aria-pressed", hidden.includes(key));
      });
      return button;
    });
    return element("div", { role: "group", "aria-label": "Voltage levels to show" }, element("b", {}, "Show"), ...buttons);
  }

  /** The legend is made anew only when it changes. */
  cofail.fillLegend = (map) => {
    const [rows, { levels, key }] = [entries(map), map.geometry];
    const signature = JSON.stringify([key, rows]);
    map.legend.querySelectorAll(".level").forEach((button, k) => button.setAttribute("aria-pressed", !address.all("hide").includes(levels?.keys[k])));
    if (map.legend.signature === signature) return;
    map.legend.signature = signature;
    const item = ([symbol, colour, width, text]) =>
      element("span", {}, element("i", { class: symbol, style: `color: var(--${colour}); --width: ${width}px` }), text);
    const row = ({ title, items }) => element("div", {}, ...(title ? [element("b", {}, title)] : []), ...items.map(item));
    map.legend.replaceChildren(...rows.map(row), ...(levels ? [levelFilter(levels, map.geometry.backbone)] : []));
  };

  cofail.explainLink = ({ scene, geometry }, link) => {
    const ends = [geometry.start[link], geometry.end[link]];
    const row = (name, ...cells) => element("tr", {}, element("th", {}, name), ...cells.map((c) => element("td", {}, c)));
    const flowRow = ([name, flows]) => {
      const title = name === "Naive" ? "Naive sum" : name.split(": ")[0];
      if (Number.isNaN(flows[link])) return row(title, "no answer", "", "");
      const [from, to] = (flows[link] < 0 ? [ends[1], ends[0]] : ends).map((node) => geometry.nodes[node]);
      const way = Math.abs(flows[link]) > geometry.noise ? `${from} → ${to}` : "";
      return row(title, geometry.amount(Math.abs(flows[link]), false, name === "DC" ? "MW" : undefined), geometry.loading(link, flows[link]), way);
    };
    const out = scene.panels.some((panel) => panel.out.has(link));
    const isIntact = scene.panels.every((panel) => !panel.out.size && !panel.failedNodes.length);
    const valued = scene.panels.filter((panel) => panel.values && !out && geometry.label(panel, link));
    const flows = [["Base case", geometry.base], ...[...scene.compare].filter(([name]) => (!isIntact || name === "DC") && !name.startsWith("Base"))];
    const rating = Number.isFinite(geometry.rating[link]) ? `rated ${geometry.amount(geometry.rating[link])}` : "no rating";
    const voltages = new Set(ends.map((node) => geometry.levels?.labels[geometry.levels.ofNode[node]]));
    const effect = scene.effects[scene.panels.findLast((panel) => panel.marks.has(link))?.marks.get(link)];
    const [click, inspect] = cofail.isTouch() ? ["Tap", "Press and hold"] : ["Click", "Right-click"];
    const hints = {
      fail: `${click} to ${out ? "restore" : "fail"} it.${"link" in address.passing() ? ` ${inspect} for its details.` : ""}`,
      flip: `${click} to ${out ? "restore" : "fail"} it.`,
      link: `${click} to select it.`,
      open: out ? "" : `${click} to switch it off.`,
    };
    return [
      element("b", {}, `${capital(geometry.kindOf(link))} ${geometry.links[link]}${out ? " (out)" : ""}`),
      element("span", { class: "muted" }, ` ${[[...voltages].join(" / "), rating].filter(Boolean).join(", ")}`),
      element("p", {}, capital(geometry.substations(link))),
      scene.panels.some((panel) => panel.measure !== "none" || panel.voltages) ? element("table", {}, ...flows.map(flowRow)) : "",
      ...valued.map((panel) => element("p", {}, `${panel.legend.title}: `, element("b", {}, geometry.label(panel, link)))),
      effect ? element("p", {}, element("b", {}, `${effect.title}. `), effect.meaning) : "",
      element("p", { class: "muted" }, hints[scene.click] ?? ""),
    ];
  };

  cofail.explainNode = ({ geometry, scene }, node) => {
    const [injection, { words, levels }] = [geometry.injection[node], geometry];
    const net = `Net ${injection > 0 ? words.supply : words.demand}: ${geometry.amount(Math.abs(injection), false, words.load_unit)}`;
    const { voltages } = scene.panels.at(-1);
    return [
      element("b", {}, `${capital(words.node)} ${geometry.nodeName(node)}`),
      element("span", { class: "muted" }, ` ${levels?.labels[levels.ofNode[node]] ?? ""}`),
      element("p", {}, Math.abs(injection) > geometry.noise ? net : `It has no net ${words.supply} or ${words.demand}.`),
      element("p", {}, voltages ? `Voltage: ${voltages.magnitude[node].toFixed(3)} p.u.${voltages.violated.includes(node) ? ", outside its limits" : ""}` : ""),
      element("p", { class: "muted" }, { menu: "Click to choose what fails here.", ends: `Click to make it an end of the new ${words.link}.` }[scene.nodeClick] ?? ""),
    ];
  };

  /** Every panel as it is zoomed now, with its title and the legend. */
  cofail.saveMap = (map) => {
    const { view, scene, colour } = map;
    const columns = scene.panels.length === 4 ? 2 : scene.panels.length;
    const effects = Object.entries(scene.effects).filter(([kind]) => cofail.GLYPHS[kind]).map(([kind, { title }]) => [kind, `effect-${kind}`, 0, title]);
    const legend = [...entries(map), { title: "", items: effects }].filter(({ items }) => items.length).map(({ title, items }) => [
      [[title && `${title}:  `, "ink"]],
      ...items.map(([symbol, tint, , text]) => [[`${SYMBOLS[symbol] ?? cofail.GLYPHS[symbol]} `, tint], [`${text}   `, "ink"]]),
    ]);
    const hidden = map.geometry.levels?.labels.filter((_, k) => address.all("hide").includes(map.geometry.levels.keys[k])) ?? [];
    for (const note of [hidden.length && `Not shown: ${hidden.join(", ")}`, view.geometry.land?.credit]) if (note) legend.push([[[note, "muted"]]]);
    const paint = (context) =>
      scene.panels.forEach((panel, k) => {
        context.save();
        context.translate((k % columns) * (view.width + 8), Math.floor(k / columns) * (view.height + 30) + 30);
        [context.font, context.fillStyle] = [`700 14px ${view.font}`, colour("ink")];
        context.fillText([panel.title.split(": ")[0], panel.note].filter(Boolean).join(" · "), 0, -9, view.width);
        context.beginPath();
        context.rect(0, 0, view.width, view.height);
        context.clip();
        if (view.geometry.land) cofail.draw.land(context, view, colour);
        map.paintBelow(context, panel);
        cofail.draw.arrows(context, view, panel, colour, 0);
        map.paintAbove(context, panel);
        context.restore();
      });
    const [width, height] = [columns * (view.width + 8) - 8, Math.ceil(scene.panels.length / columns) * (view.height + 30)];
    cofail.savePicture({ caption: scene.caption, width, height, paint, legend, name: "map" });
  };
})();
