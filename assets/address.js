// The address holds the whole state of a page. Everything else follows it.
(() => {
  const [listeners, foreseers] = [[], []];
  let kept = null;
  const depth = () => history.state?.depth ?? 0;
  const notify = () => listeners.forEach((listener) => listener());
  const spell = (params) => params.toString().replace(/%2F/g, "/").replace(/%3A/g, ":");

  const address = (cofail.address = {
    params: () => new URLSearchParams(location.search),
    query: () => spell(address.params()),
    get: (key) => address.params().get(key),
    all: (key) => address.params().getAll(key),
    onChange: (listener) => listeners.push(listener),

    /** Tell of a query that is likely to come next, so that its answer can be fetched meanwhile. */
    foresee: (query) => foreseers.forEach((listener) => listener(query)),
    onForesee: (listener) => foreseers.push(listener),

    /** The query with only these keys (all, if null) and these changes. Null removes a parameter. */
    derive(keys, changes = {}) {
      const params = new URLSearchParams([...address.params()].filter(([key]) => !keys || keys.includes(key)));
      for (const [key, value] of Object.entries(changes)) {
        const values = [value ?? []].flat().filter((item) => item !== "");
        if (values.join("\n") === params.getAll(key).join("\n")) continue;
        params.delete(key);
        values.forEach((item) => params.append(key, item));
      }
      return spell(params);
    },

    /** A `step` is one that Back returns from. `quiet` is for a new spelling of the same state. */
    go(query, { step = false, quiet = false } = {}) {
      if (query === address.query()) return;
      if (!quiet) address.foresee(query); // a change of the history keeps the browser busy for a while
      const url = location.pathname + (query && `?${query}`);
      const entered = step ? query : history.state?.entered;
      history[step ? "pushState" : "replaceState"]({ depth: depth() + Number(step), entered }, "", url);
      address.quiet = quiet;
      notify();
      address.quiet = false;
    },

    update: (changes, options) => address.go(address.derive(null, changes), options),

    /** The query with a name added to a list, or taken out. What described the old scenario goes. */
    flipped(key, name, also = {}) {
      const names = address.all(key);
      const next = names.includes(name) ? names.filter((other) => other !== name) : [...names, name];
      return address.derive(null, { ...(key === "fail" && address.passing()), ...also, [key]: next });
    },

    flip: (...change) => address.go(address.flipped(...change), { step: true }),

    /** Rewrite the address and tell nobody, as on the way to another page, so that Back returns to this state. */
    leaveAs: (changes) => history.replaceState(history.state, "", `?${address.derive(null, changes)}`),

    passing() {
      const keys = JSON.parse(document.querySelector("[data-passing]")?.dataset.passing ?? "[]");
      return Object.fromEntries(keys.map((key) => [key, null]));
    },

    /**
     * Take back the last step, and keep what was set since, such as the hour.
     * On a link that was just opened, the last failure is restored instead.
     */
    undo() {
      if (depth() === 0) return address.update({ ...address.passing(), fail: address.all("fail").slice(0, -1) });
      const entered = new URLSearchParams(history.state.entered ?? location.search);
      const keys = [...address.shared(), ...cofail.LOOK].filter((key) => !["grid", "fail", "tool"].includes(key));
      const changed = keys.filter((key) => String(entered.getAll(key)) !== String(address.all(key)));
      kept = { grid: address.get("grid"), changes: Object.fromEntries(changed.map((key) => [key, address.all(key)])) };
      history.back();
    },

    canUndo: () => depth() > 0 || address.all("fail").length > 0,

    /** The parameters that travel from page to page. */
    shared: () => JSON.parse(document.querySelector("[data-shared]").dataset.shared),
  });

  addEventListener("popstate", () => {
    if (kept?.grid === address.get("grid")) address.leaveAs(kept.changes);
    kept = null;
    notify();
  });
  addEventListener("pageshow", ({ persisted }) => persisted && notify());

  /** Wait until the server has made the edits that the address lists, so that the address names the edited grid. */
  cofail.settled = async () => {
    for (let tries = 0; address.get("do") && tries < 200; tries++) await new Promise((done) => setTimeout(done, 50));
  };

  let routed = false;
  cofail.route = (path) => {
    if (routed) return dash_clientside.no_update;
    routed = true;
    return path;
  };

  cofail.whenPresent("[data-page]", (shell) => {
    document.title = `${shell.dataset.page} · cofail`;
    const start = new URLSearchParams(shell.dataset.start);
    if (start.has("grid") && !address.get("grid")) {
      const lists = (params) => Object.fromEntries([...params.keys()].map((key) => [key, params.getAll(key)]));
      address.update({ ...lists(start), ...lists(address.params()) });
    }
  });
})();
