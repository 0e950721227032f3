// A click on a histogram names its cell in the address.
cofail.pickCell = (click, figure) => {
  const point = click?.points?.[0];
  if (!point || point.curveNumber !== 0) return;
  const bin = (edges, value) => edges.findLastIndex((edge) => edge <= value);
  const { x, y } = figure.data[0];
  cofail.address.update({ cell: [figure.layout.meta, bin(y, point.y), bin(x, point.x)].join("."), from: null });
  // Dash reports a click only if it differs from the last.
  cofail.setProps("pairs-chart", { clickData: null });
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
