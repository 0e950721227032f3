// A click on the histogram names the nearest cell that holds a pair. Its cells are too small to hit with a finger.
cofail.whenPresent("#pairs-chart", (chart) => {
  const REACH = 28;
  let pressed = null;
  chart.addEventListener("pointerdown", (event) => (pressed = event.target.closest(".modebar") ? null : event), true);
  addEventListener("pointercancel", () => (pressed = null), true);
  addEventListener(
    "pointerup",
    ({ clientX, clientY }) => {
      const plot = chart.querySelector(".js-plotly-plot");
      const isClick = pressed && Math.hypot(clientX - pressed.clientX, clientY - pressed.clientY) < 6;
      pressed = null;
      if (!isClick || !plot?.layout.meta?.tag) return;
      const [{ x, y, text: counts }, { xaxis, yaxis }, box] = [plot.data[0], plot._fullLayout, plot.getBoundingClientRect()];
      const gaps = (axis, edges, at) =>
        edges.slice(1).map((edge, k) => {
          const [a, b] = [edges[k], edge].map((value) => axis._offset + axis.d2p(value) - at);
          return a * b <= 0 ? 0 : Math.min(Math.abs(a), Math.abs(b));
        });
      const [across, down] = [gaps(xaxis, x, clientX - box.left), gaps(yaxis, y, clientY - box.top)];
      let [best, least] = [null, REACH];
      counts.forEach((row, r) =>
        row.forEach((count, c) => {
          if (count && Math.hypot(across[c], down[r]) < least) [best, least] = [[r, c], Math.hypot(across[c], down[r])];
        }),
      );
      if (!best) return;
      cofail.address.update({ cell: [plot.layout.meta.tag, ...best].join("."), from: null });
      cofail.revealOnChange("#pairs-side");
    },
    true,
  );
});

// The slider of the Lattice page ends where the lattice does.
cofail.limitSlider = (most) => {
  const slider = document.querySelector('input[data-key="apart"]');
  slider.max = most;
  slider.value = cofail.address.get("apart") ?? slider.dataset.default;
  slider.nextSibling.value = slider.value;
};

// A control inside `[data-clears]` also removes that parameter, which only made sense with the old value.
for (const type of ["change", "click"]) {
  document.addEventListener(
    type,
    ({ target }) => {
      const { key, value = target.value, default: usual } = target.dataset ?? {};
      const cleared = key && target.closest("[data-clears]")?.dataset.clears;
      if (cleared && target.matches("button") === (type === "click")) {
        cofail.address.update({ [cleared]: null, [key]: value === usual ? null : value });
      }
    },
    true,
  );
}

// A click on a chart inside `.picks-snapshot` goes to that snapshot. `data-also` holds further changes to the address.
(() => {
  const listening = new WeakSet();
  function listen({ target }) {
    const plot = target.closest(".picks-snapshot .js-plotly-plot");
    if (!plot || listening.has(plot)) return;
    listening.add(plot);
    plot.on("plotly_click", ({ points: [{ customdata }] }) => {
      const also = JSON.parse(plot.closest(".picks-snapshot").dataset.also ?? "{}");
      if (!Number.isInteger(customdata)) return;
      cofail.address.update({ ...also, snapshot: String(customdata) }, { step: true });
      cofail.reveal("#screen-verdict, .verdict-bar");
    });
  }
  document.addEventListener("pointerdown", listen, true);
})();
