// A picture to download. It has an opaque background, and a caption from `components/caption.py`.
(() => {
  const MARGIN = 16;
  const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);

  /** Break lines into rows. A line is `{font, step, groups}`, and a group is a list of [text, colour] that stay together. */
  function typeset(context, lines, width, top) {
    const texts = [];
    let y = top;
    for (const { font, step, groups } of lines) {
      context.font = font;
      let x = Infinity;
      for (const group of groups) {
        if (x + context.measureText(group.map(([text]) => text).join("")).width > width - MARGIN) [x, y] = [MARGIN, y + step];
        for (const [text, tint] of group) {
          texts.push({ text, x, y, tint, font });
          x += context.measureText(text).width;
        }
      }
    }
    return { texts, bottom: y };
  }

  /** `paint(context)` draws the picture itself, `width` by `height`. `legend` is a list of lines of groups. */
  cofail.savePicture = ({ caption, width, height, paint, legend = [], name }) => {
    const canvas = cofail.element("canvas");
    const context = canvas.getContext("2d");
    const { fontFamily } = getComputedStyle(document.body);
    const small = (groups) => ({ font: `13px ${fontFamily}`, step: 19, groups });
    const words = (text, tint) => text.split(" ").map((word) => [[`${word} `, tint]]);
    const title = { font: `700 17px ${fontFamily}`, step: 23, groups: words(caption.title, "ink") };
    const whole = Math.max(width + 2 * MARGIN, 520);
    const above = typeset(context, [title, ...caption.lines.map((line) => small(words(line, "soft-ink")))], whole, 6);
    const below = typeset(context, legend.map(small), whole, above.bottom + 12 + height);
    [canvas.width, canvas.height] = [2 * whole, 2 * (below.bottom + MARGIN)];
    context.scale(2, 2);
    context.fillStyle = colour("surface");
    context.fillRect(0, 0, canvas.width, canvas.height);
    for (const { text, x, y, tint, font } of [...above.texts, ...below.texts]) {
      [context.font, context.fillStyle] = [font, colour(tint)];
      context.fillText(text, x, y);
    }
    context.translate((whole - width) / 2, above.bottom + 12);
    paint(context);
    canvas.toBlob((blob) => cofail.download(blob, `cofail-${name}.png`));
  };

  /** A Plotly chart, whose figure has its caption in `layout.meta`. */
  cofail.actions.saveChart = async (button) => {
    const plot = button.closest(".chart").querySelector(".js-plotly-plot");
    const { caption } = plot.layout.meta ?? {};
    if (!caption) return;
    const [width, height] = [900, 600];
    const layout = { ...plot.layout, font: { ...plot.layout.font, color: colour("soft-ink") } };
    const image = new Image();
    image.src = await Plotly.toImage({ data: plot.data, layout }, { format: "png", width, height, scale: 2 });
    await image.decode();
    cofail.savePicture({ caption, width, height, name: plot.parentNode.id, paint: (context) => context.drawImage(image, 0, 0, width, height) });
  };

  cofail.actions.saveWaterfall = (button) => {
    const list = button.parentNode.previousElementSibling;
    const [width, step, left, span] = [640, 34, 150, 330];
    const at = (node, name) => left + (span * parseFloat(getComputedStyle(node).getPropertyValue(name))) / 100;
    const height = step * list.children.length;
    function paint(context) {
      context.textBaseline = "middle";
      [...list.children].forEach((row, k) => {
        const [label, bar, value] = row.children;
        const { fontWeight, fontFamily, color } = getComputedStyle(row);
        [context.font, context.fillStyle, context.textAlign] = [`${fontWeight} 14px ${fontFamily}`, color, "left"];
        context.fillText(label.textContent, 0, step * (k + 0.5), left - 8);
        context.textAlign = "right";
        context.fillText(value.textContent, width, step * (k + 0.5));
        context.fillStyle = getComputedStyle(bar, "::before").backgroundColor;
        context.fillRect(at(bar, "--from"), step * (k + 0.2), Math.max(2, at(bar, "--to") - at(bar, "--from")), 0.6 * step);
      });
      for (const [name, tint] of [["--zero", "control-line"], ["--limit-0", "band-over"], ["--limit-1", "band-over"]]) {
        context.fillStyle = colour(tint);
        if (at(list, name) >= left) context.fillRect(at(list, name) - 1, 0, 2, height);
      }
    }
    cofail.savePicture({ caption: JSON.parse(button.dataset.caption), width, height, paint, name: "waterfall" });
  };
})();
