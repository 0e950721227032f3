// The form for a new link, once its two ends are picked.
(() => {
  const { address, actions } = cofail;
  const inputs = () => [...document.querySelectorAll("#new-link input")];
  let filledFor = null;

  cofail.showNewLink = () => {
    const typical = document.querySelector("[data-typical]")?.dataset.typical;
    const ends = typical ? address.all("ends").join() : null;
    document.getElementById("new-link").hidden = !typical;
    if (typical && ends !== filledFor) inputs().forEach((input, k) => (input.value = Number(typical.split(",")[k])));
    if (typical && ends !== filledFor) cofail.reveal(".side");
    filledFor = ends;
  };

  actions.addLink = () => {
    const texts = inputs().map((input) => input.value.trim());
    const [reactance, rating] = texts.map((text) => Number(text.replace(",", ".") || NaN));
    const unclear = texts.find((text) => /^[1-9]\d{0,2},\d{3}$/.test(text));
    const problem = unclear
      ? `${unclear} can be read in two ways. Write it with a decimal point, or with no comma.`
      : reactance > 0 && rating >= 0
        ? ""
        : "The first number must be above 0. The rating must be a number, and 0 means no rating.";
    document.getElementById("new-link-problem").textContent = problem;
    if (problem) return;
    const link = [...address.all("ends").slice(-2), reactance, rating].join();
    address.update({ add: [...address.all("add"), link], ends: null }, { step: true });
  };
})();
