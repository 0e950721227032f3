// Fields for numbers. They take a decimal comma, ask for shares in percent, and question what is implausible.
(() => {
  const { element } = cofail;
  const tidy = (value) => String(Number(value.toPrecision(12)));
  const scale = (input) => (input.dataset.unit === "%" ? 100 : 1);

  function ask(input, text, ...answers) {
    const before = input.closest("label").nextElementSibling;
    if (before?.matches(".question")) before.remove();
    if (!text) return input.removeAttribute("aria-invalid");
    input.setAttribute("aria-invalid", true);
    const buttons = answers.map(([label, act]) => Object.assign(element("button", { class: "button small" }, label), { onclick: act }));
    const question = element("div", { class: "notice question", role: "alert" }, element("p", {}, text), element("div", { class: "row" }, ...buttons));
    input.closest("label").after(question);
  }

  cofail.numbers = {
    /** Show a value of the address, or of the server. */
    show(input, value) {
      ask(input);
      input.value = value === "" || !Number.isFinite(Number(value)) ? value : tidy(scale(input) * value);
    },

    /** Call `accept` with the value as the address writes it, at once or when the visitor has answered a question. */
    read(input, accept) {
      const { unit, usual, least } = input.dataset;
      const name = input.closest("label").firstChild.innerText.split("\n")[0].replace(/ \(.*\)$/, "");
      const written = (value) => `${value.toLocaleString("en-US", { maximumFractionDigits: 9, useGrouping: false })}${unit === "%" ? "" : " "}${unit}`.trim();
      const take = (value) => {
        cofail.numbers.show(input, tidy(value / scale(input)));
        accept(tidy(value / scale(input)));
      };
      const use = (value, verb = "Use") => [`${verb} ${written(value)}`, () => take(value)];
      const text = input.value.toLowerCase().replace(unit.toLowerCase(), "").replace(/\s/g, "").replace("−", "-");
      if (!text) return accept("", ask(input));
      const value = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/.test(text) ? Number(text.replace(",", ".")) : NaN;
      if (!Number.isFinite(value)) return ask(input, `“${name}” must be a number. “${input.value}” was not applied.`);
      if (/^[-+]?[1-9]\d{0,2},\d{3}$/.test(text)) return ask(input, `“${input.value}” can be read in two ways. Which do you mean?`, use(1000 * value), use(value));
      const [low, high] = usual ? JSON.parse(usual).map((share) => scale(input) * share) : [-Infinity, Infinity];
      const isUsual = (candidate) => low <= candidate && candidate <= high;
      const isAllowed = !least || value >= scale(input) * least;
      const meant = [100 * value, value / 100].filter((candidate) => usual && isUsual(candidate)).map((candidate) => use(Number(tidy(candidate))));
      if (!isAllowed) return ask(input, `“${name}” must be at least ${written(scale(input) * least)}. ${written(value)} was not applied.`, ...meant);
      if (isUsual(value) || value === 0) return take(value);
      ask(input, `${written(value)} is unusually ${value < low ? "low" : "high"}, so it has not been applied yet.`, ...meant, use(value, "Keep"));
    },
  };
})();
