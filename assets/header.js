// The grid menu, the Share dialog, the theme and presenter mode.
(() => {
  const { address, actions } = cofail;
  const root = document.documentElement;

  /** The parameters that say how to look at a grid, and so outlast a change of grid. */
  cofail.LOOK = ["colour", "least", "tool", "plot", "norm", "parallel", "sum"];

  /** The visitor's own grids come first. The menu shows the address's grid, even one that it does not list. */
  cofail.fillGridMenu = () => {
    const menu = document.getElementById("grid-menu");
    if (!menu) return;
    const value = address.get("grid") ?? menu.dataset.default;
    const own = cofail.ownGrids.all();
    const isListed = own.some((grid) => grid.value === value) || [...menu.querySelectorAll("[data-fail]")].some((item) => item.value === value);
    if (!isListed) own.unshift({ value, label: /^(lattice|torus):/.test(value) ? value.slice(0, 40) : "Your grid" });
    const listing = JSON.stringify(own.map((grid) => [grid.value, grid.label]));
    if (listing !== (menu.listing ?? "[]")) {
      menu.querySelector("[data-own]")?.remove();
      const options = own.map((grid) => cofail.element("option", { value: grid.value }, grid.label));
      if (own.length) menu.prepend(cofail.element("optgroup", { label: "Your grids", "data-own": "" }, ...options));
      menu.listing = listing;
    }
    menu.value = value;
  };
  address.onChange(cofail.fillGridMenu);
  cofail.whenPresent("#grid-menu", (menu) => {
    cofail.fillGridMenu();
    menu.addEventListener("change", () => {
      const left = new URLSearchParams(cofail.ownGrids.all().find((grid) => grid.value === menu.value)?.query);
      const fail = JSON.parse(menu.selectedOptions[0].dataset.fail ?? "[]");
      const kept = Object.fromEntries([...left.keys()].map((key) => [key, left.getAll(key)]));
      address.go(address.derive(cofail.LOOK, { grid: menu.value, fail, ...kept }), { step: true });
    });
  });

  const say = (text) => (document.getElementById("share-note").textContent = text);
  actions.share = async () => {
    await cofail.settled();
    document.getElementById("share-address").textContent = location.href;
    cofail.setProps("share-url", { data: location.href });
    if (/^(127\.|localhost$|\[::1\]$)/.test(location.hostname)) say("This address works on this computer only.");
    else if (address.get("grid")?.startsWith("upload:")) say("Anyone with this link sees your grid until it expires.");
    else say("Anyone with this link sees what you see now.");
    document.getElementById("share").showModal();
  };
  actions.copy = async () => {
    try {
      await navigator.clipboard.writeText(location.href);
      say("Copied.");
    } catch {
      getSelection().selectAllChildren(document.getElementById("share-address"));
      say("The link is selected. Copy it with Ctrl+C or a long press.");
    }
  };

  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  function dress() {
    root.dataset.theme = cofail.preference("theme") ?? (prefersDark.matches ? "dark" : "light");
    root.dataset.agThemeMode = root.dataset.theme;
    root.toggleAttribute("data-present", cofail.preference("present") === "on");
    document.querySelector('[data-action="theme"]')?.setAttribute("aria-pressed", root.dataset.theme === "dark");
    document.querySelector('[data-action="present"]')?.setAttribute("aria-pressed", "present" in root.dataset);
    dispatchEvent(new Event("cofail:theme"));
  }
  actions.theme = () => dress(cofail.preference("theme", root.dataset.theme === "dark" ? "light" : "dark"));
  actions.present = () => dress(cofail.preference("present", "present" in root.dataset ? "off" : "on"));
  prefersDark.addEventListener("change", dress);
  cofail.whenPresent(".header", dress);
  dress();
})();
