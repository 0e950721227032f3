// The namespace, and what every other script uses. Dash loads this folder in the order of its names.
window.cofail = {
  actions: {},
  maps: {},

  /** A new element. Children that are strings stay text. */
  element(tag, attributes = {}, ...children) {
    const node = document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children);
    return node;
  },

  clamp: (value, low, high) => Math.min(high, Math.max(low, value)),

  capital: (text) => text.slice(0, 1).toUpperCase() + text.slice(1),

  isTouch: () => matchMedia("(pointer: coarse)").matches,

  /** The path of the site, which ends in a slash. */
  root: () => JSON.parse(document.getElementById("_dash-config").textContent).requests_pathname_prefix,

  setProps: (id, props) => window.dash_clientside.set_props(id, props),

  /** Call `ready` once for each element that matches, now or whenever Dash renders one. */
  whenPresent(selector, ready) {
    const seen = new WeakSet();
    const look = () => {
      for (const node of document.querySelectorAll(selector)) {
        if (!seen.has(node)) {
          seen.add(node);
          ready(node);
        }
      }
    };
    new MutationObserver(look).observe(document.body, { childList: true, subtree: true });
    queueMicrotask(look);
  },

  /** A preference of this browser, or of this tab. Storage may be forbidden, and then it lasts as long as the page. */
  preference(name, value, storage = "localStorage") {
    const held = (cofail.preference.held ??= {});
    if (value !== undefined) held[name] = value;
    try {
      if (value !== undefined) window[storage].setItem(`cofail-${name}`, value);
      return window[storage].getItem(`cofail-${name}`);
    } catch {
      return held[name] ?? null;
    }
  },

  download(blob, name) {
    const link = cofail.element("a", { href: URL.createObjectURL(blob), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 10000);
  },

  // These two match `cofail.model.words`.
  number(value, signed = false) {
    const size = Math.abs(value);
    let text = size >= 99.95 ? Math.round(size).toLocaleString("en-US") : String(Number(size.toPrecision(3)));
    if (size && size < 9.995e-5) {
      const [digits, power] = size.toExponential(2).split("e-");
      text = `${Number(digits)}×10⁻${power.replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit])}`;
    }
    return (value < 0 ? "−" : signed && value > 0 ? "+" : "") + text;
  },

  percent(share) {
    let digits = 0;
    while (digits < 4 && share > 1 + 1e-6 && Number((100 * share).toFixed(digits)) === 100) digits++;
    return `${(100 * share).toFixed(digits)}%`;
  },
};

window.dash_clientside ??= {};
