// Binds the controls of `components/controls.py` to the address.
(() => {
  const { address, actions } = cofail;
  const each = (selector, visit) => document.querySelectorAll(selector).forEach(visit);
  /** A field with `data-list` shows all values of its parameter, with that text between them. */
  const current = ({ dataset: { key, list, default: usual } }) => (list ? address.all(key).join(list) : (address.get(key) ?? usual ?? ""));
  const leaving = (node) => node.dataset.leave && { [node.dataset.leave]: null };
  const write = (node, value) =>
    address.update({ ...leaving(node), [node.dataset.key]: value === node.dataset.default ? null : value });
  const sent = new WeakMap();
  const shown = new WeakMap();

  /** A plain link to a page goes on where that page was left. Any other link carries the scenario and its changes. */
  function carry(link) {
    const { carry: changes, whole, alone } = link.dataset;
    const resumes = changes === "{}" && whole === undefined;
    const keys = whole === undefined ? address.shared() : null;
    const query = resumes ? cofail.memory.queryFor(link.pathname, alone !== undefined) : address.derive(keys, JSON.parse(changes));
    if (link.search.slice(1) !== query) link.search = query;
  }

  /** On a narrow screen a control may stand far below what it changes. Bring the result back into view. */
  function reveal(control) {
    cofail.reveal(control.closest("[data-reveals]")?.dataset.reveals);
  }

  cofail.reveal = (selector) => {
    if (selector && innerWidth <= 1000) document.querySelector(selector)?.scrollIntoView({ block: "start" });
  };

  /** The same for a part that the server has yet to fill, and that is too short to scroll to until then. */
  cofail.revealOnChange = (selector) => {
    const observer = new MutationObserver(() => {
      observer.disconnect();
      cofail.reveal(selector);
    });
    cofail.reveal(selector);
    observer.observe(document.querySelector(selector), { childList: true, subtree: true, characterData: true });
  };

  function sync() {
    each("button[data-key]", (node) => node.setAttribute("aria-pressed", current(node) === node.dataset.value));
    each("select[data-key], input[data-key]", (node) => {
      // Only when its parameter changed, or typing would be overwritten by an unrelated update.
      if (shown.get(node) !== current(node)) {
        shown.set(node, current(node));
        if (node.dataset.unit === undefined) node.value = current(node);
        else cofail.numbers.show(node, current(node));
      }
      if (node.type === "range") node.nextSibling.value = node.value;
    });
    each("[data-shown]", (node) => {
      const [key, values] = JSON.parse(node.dataset.shown);
      node.hidden = !values.includes(address.get(key) ?? "");
    });
    each("a[data-carry]", carry);
    each('[data-action="undo"]', (node) => node.setAttribute("aria-disabled", !address.canUndo()));
    each("[data-watch]", (node) => {
      const { store, keys, when } = JSON.parse(node.dataset.watch);
      const query = address.derive(keys);
      if (sent.get(node) === query || Object.entries(when).some(([k, v]) => (address.get(k) ?? "") !== v)) return;
      const respelled = address.quiet && sent.has(node) && !keys;
      sent.set(node, query);
      if (!respelled) cofail.setProps(store, { data: query });
    });
  }

  address.onChange(sync);
  new MutationObserver(sync).observe(document.body, {
    childList: true,
    subtree: true,
    attributeFilter: ["data-key", "data-default", "data-value", "data-carry", "data-shown"],
  });

  cofail.whenPresent("[data-input]", (holder) => {
    const input = cofail.element("input", JSON.parse(holder.dataset.input));
    holder.append(input, ...(input.type === "range" ? [cofail.element("output", { "aria-hidden": true })] : []));
  });

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[data-carry]");
    if (link && address.get("do")) {
      event.preventDefault();
      return cofail.settled().then(() => location.assign(link.href));
    }
    const node = event.target.closest("button");
    if (!node) return;
    const data = node.dataset;
    if (!node.closest(".picture, .job, .examples > .segmented")) reveal(node);
    if ("set" in data) {
      const changes = JSON.parse(data.set);
      address.update({ ...("fail" in changes && address.passing()), ...changes }, { step: "step" in data });
    } else if ("flip" in data) address.flip("fail", data.flip, leaving(node));
    else if ("action" in data) actions[data.action](node);
    else if ("key" in data) write(node, "toggle" in data && current(node) === data.value ? null : data.value);
  });
  document.addEventListener("change", ({ target }) => {
    if (!target.matches("select[data-key], input[data-key]")) return;
    if (target.dataset.list === "; ") write(target, target.value.split(";").map((item) => item.trim()));
    else if (target.dataset.unit === undefined) write(target, target.value);
    else cofail.numbers.read(target, (value) => write(target, value));
    reveal(target);
  });
  document.addEventListener("input", ({ target }) => {
    if (target.matches('input[type="range"][data-key]')) target.nextSibling.value = target.value;
  });
  document.addEventListener("keydown", (event) => {
    if (event.target.matches("input, textarea, select") || event.altKey) return;
    const wanted = event.ctrlKey || event.metaKey ? { z: '[data-action="undo"]' } : { "/": ".search input" };
    const node = wanted[event.key] && document.querySelector(wanted[event.key]);
    if (!node) return;
    event.preventDefault();
    if (node.matches("input")) node.focus();
    else node.click();
  });

  // The further facts of a headline lie over the map, so a press anywhere else closes them.
  document.addEventListener("pointerdown", ({ target }) => each(".more[open]", (node) => (node.open = node.contains(target))));

  actions.undo = address.undo;
  actions.reset = () => address.update({ ...address.passing(), fail: null }, { step: true });
  actions.print = () => print();
  actions.close = (button) => button.closest("dialog").close();
})();
