// While a cascade plays, go on after each round has been seen. All its rounds are one step for the Back button.
(() => {
  const { address } = cofail;
  let timer;
  function advance() {
    const step = document.querySelector('[data-auto="True"]');
    if (step && address.get("play")) address.update({ round: JSON.parse(step.dataset.set).round });
  }
  document.addEventListener("cofail:scene", () => {
    clearTimeout(timer);
    timer = setTimeout(advance, 1400);
  });
  addEventListener("popstate", () => address.update({ play: null }));
})();
