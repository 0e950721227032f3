// What this browser remembers beside the address: where each page was left, and the visitor's own grids.
(() => {
  const { address } = cofail;
  const FLEETING = ["play", "do", "again"];
  const MOST_GRIDS = 12;
  const DAY = 24 * 3600 * 1000;

  function stored(name, storage, fallback, value) {
    try {
      return JSON.parse(cofail.preference(name, value && JSON.stringify(value), storage)) ?? fallback;
    } catch {
      return fallback;
    }
  }

  const visits = (value) => stored("visits", "sessionStorage", {}, value);
  const shell = () => document.querySelector("[data-page]");
  /** Learn and Lattice have networks of their own, and an empty sheet on Build is no grid yet. */
  const showsGrid = () => Boolean(shell()?.dataset.start && address.get("grid")) && address.get("grid") !== shell().dataset.blank;
  const scenario = () => (showsGrid() ? address.derive(address.shared()) : (visits().scenario ?? ""));

  function remember() {
    if (!shell()) return;
    const left = { query: address.query(), scenario: scenario(), passing: Object.keys(address.passing()) };
    visits({ ...visits(), scenario: left.scenario, [location.pathname]: left });
  }

  cofail.memory = {
    scenario,

    /** The query with which a page goes on where it was left. A page that is `alone` does not show the scenario. */
    queryFor(path, alone) {
      const left = path === location.pathname ? null : visits()[path];
      if (alone) return left?.query ?? "";
      const [now, then] = [new URLSearchParams(scenario()), new URLSearchParams(left?.query)];
      if (then.get("grid") !== now.get("grid") || !left) return scenario();
      const dropped = [...address.shared(), ...FLEETING, ...(left.scenario === scenario() ? [] : left.passing)];
      const own = new URLSearchParams([...then].filter(([key]) => !dropped.includes(key)));
      return [scenario(), own.toString()].filter(Boolean).join("&");
    },
  };
  address.onChange(remember);
  addEventListener("pagehide", remember);
  cofail.whenPresent("[data-page]", remember);

  const grids = (value) => stored("grids", "localStorage", [], value);
  const isOwn = (value) => /^(upload|built):/.test(value ?? "");

  cofail.ownGrids = {
    all: () => grids().filter(({ expires }) => !expires || expires > Date.now()),

    /** Keep the address's grid, if it is the visitor's own. It takes the place of the grid named `replaces`. */
    keep(label, { replaces, expires } = {}) {
      const value = address.get("grid");
      if (!showsGrid() || !isOwn(value)) return;
      const all = cofail.ownGrids.all();
      expires ??= all.find((grid) => grid.value === value)?.expires ?? (value.startsWith("upload:") ? Date.now() + DAY : 0);
      const others = all.filter((grid) => grid.value !== value && grid.value !== replaces);
      grids([{ value, label, expires, query: scenario() }, ...others].slice(0, MOST_GRIDS));
      cofail.fillGridMenu();
    },

    forget(value) {
      grids(cofail.ownGrids.all().filter((grid) => grid.value !== value));
      cofail.fillGridMenu();
    },
  };

  let drawn = null;
  document.addEventListener("cofail:scene", ({ target }) => {
    const { geometry, scene } = cofail.maps[target.id];
    if (!scene.isCurrent) return;
    const isDrawing = address.get("grid")?.startsWith("built:");
    const label = isDrawing ? `Your drawing, ${geometry.links.length} ${geometry.words.links}` : geometry.name;
    // On Build, each edit makes a new grid, and only the latest is worth keeping.
    cofail.ownGrids.keep(label, { replaces: "do" in scene.corrections ? drawn : null });
    drawn = isDrawing ? address.get("grid") : null;
  });
})();
