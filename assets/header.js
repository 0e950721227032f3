// The grid menu, the Share dialog, the theme and presenter mode.
(() => {
  const { address, actions } = cofail;
  const root = document.documentElement;

  /** The menu shows the address's grid, which need not be a bundled one. */
  cofail.showGridName = (name, label) => {
    const menu = document.getElementById("grid-menu");
    if (!menu) return;
    const value = name ?? menu.dataset.default;
    let option = [...menu.options].find((item) => item.value === value);
    if (!option) {
      menu.querySelector("[data-other]")?.remove();
      const text = /^(lattice|torus):/.test(value) ? value.slice(0, 40) : "Your grid";
      menu.append((option = cofail.element("option", { value, "data-other": "", "data-fail": "[]" }, text)));
    }
    if (label && "other" in option.dataset && option.text !== label) option.text = label;
    menu.value = value;
  };
  address.onChange(() => cofail.showGridName(address.get("grid")));
  cofail.whenPresent("#grid-menu", (menu) => {
    cofail.showGridName(address.get("grid"));
    menu.addEventListener("change", () => {
      const fail = JSON.parse(menu.selectedOptions[0].dataset.fail);
      address.go(address.derive(["colour", "least", "tool"], { grid: menu.value, fail }), { step: true });
    });
  });

  const say = (text) => (document.getElementById("share-note").textContent = text);
  actions.share = () => {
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
