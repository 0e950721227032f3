// While a cascade plays, press its Step button after each round has been seen.
(() => {
  let timer;
  document.addEventListener("cofail:scene", () => {
    clearTimeout(timer);
    timer = setTimeout(() => document.querySelector('[data-auto="True"]')?.click(), 1400);
  });
})();
