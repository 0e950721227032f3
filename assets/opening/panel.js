// The panel for opening a file and for what was read. Every name from a file goes in as text.
(() => {
  const { address, actions, element: make } = cofail;
  const button = (label, act, kind = "") => Object.assign(make("button", { class: `button ${kind}` }, label), { onclick: act });

  const picker = make("input", { type: "file", multiple: "", id: "open-files", class: "sr-only" });
  const folderPicker = make("input", { type: "file", webkitdirectory: "", hidden: "" });
  const zone = make(
    "div",
    { class: "drop-zone" },
    make("p", {}, "Drop a grid's file, several tables, a folder, contingency lists or a profile anywhere on the page."),
    make(
      "div",
      { class: "row" },
      picker,
      make("label", { for: "open-files", class: "button primary" }, "Choose files"),
      button("Choose a folder", () => folderPicker.click()),
      folderPicker,
    ),
  );
  const said = make("div", { role: "alert", id: "open-said", class: "stack" });
  const question = make("div", { id: "open-question" });
  const report = make("div", { id: "open-report", class: "stack" });
  const where = make("p", { class: "muted", id: "open-where" });
  const help = make("details", {});
  const title = make("h2", { id: "open-title" }, "Open a grid");
  const close = button("Close", () => panel.close(), "small");
  const chooser = make("section", {}, zone, where, help);
  const body = make("div", { class: "stack" }, said, question, chooser, report);
  const panel = make("dialog", { id: "open", "aria-labelledby": "open-title" }, make("div", { class: "row spread" }, title, close), body);
  document.body.append(panel);

  let [site, shownFor, justRead] = [null, null, false];
  const url = (path) => `${cofail.root()}_open/${path}`;
  const query = cofail.memory.scenario;
  const onGridPage = () => document.querySelector(".header-grid")?.hidden === false;

  function say(text, kind = "notice") {
    said.replaceChildren(...(text ? [make("p", { class: kind }, text)] : []));
    panel.scrollTop = 0;
  }

  /** The server's answer, or `{error}`. */
  async function ask(path, content) {
    const json = content && !(content instanceof FormData);
    const headers = { "X-Cofail": "1", ...(json && { "Content-Type": "application/json" }) };
    try {
      const options = content ? { method: "POST", headers, body: json ? JSON.stringify(content) : content } : {};
      const response = await fetch(`${url(path)}?${query()}`, options);
      if (!response.ok) return { error: (await response.text()).slice(0, 300) || `The site answered ${response.status}.` };
      return response.headers.get("Content-Type").includes("json") ? await response.json() : { response };
    } catch {
      return { error: "The site did not answer, or the file could not be read from your disk. Try again." };
    }
  }

  async function refresh() {
    const asked = (shownFor = address.derive(["grid", "snapshot"]));
    const answer = await ask("about");
    if (asked !== shownFor) return;
    if (!site && (site = answer.site)) {
      where.textContent = site.where;
      zone.hidden = help.hidden = !site.uploads;
      help.append(...cofail.opening.help(site, url));
    }
    const grid = onGridPage() && answer.grid;
    if (grid?.token) cofail.ownGrids.keep(grid.name, { expires: 1000 * grid.expires });
    const parts = grid ? cofail.opening.report(grid, { button, remap, remove, save: actions.saveStudy }) : [];
    report.replaceChildren(...parts);
    // What was read comes first after an upload, and the way to open a file does otherwise.
    const last = justRead && grid?.token ? chooser : report;
    if (body.lastChild !== last) body.append(last);
    if (answer.error) say(answer.error);
  }

  function show() {
    if (!panel.open) panel.show();
    return refresh();
  }

  /** A refusal changes nothing on the page. */
  async function conclude(work, again) {
    panel.setAttribute("aria-busy", true);
    const answer = await work;
    panel.removeAttribute("aria-busy");
    say(answer.error);
    if (answer.question) {
      const form = cofail.opening.columns(answer.question, button, (...choice) => remap(...choice, again));
      question.replaceChildren(make("h3", {}, "What are these columns?"), form);
    }
    if (!answer.address) return;
    question.replaceChildren();
    if (answer.is_list) return showOnScreen(answer.address);
    if (answer.is_profile) return showOnScreen({ ...answer.address, study: "series" }, again);
    justRead = true;
    const next = address.derive(cofail.LOOK, answer.address);
    if (!onGridPage()) return location.assign(`${cofail.root()}?${next}#opened`);
    const replaces = again ? address.get("grid") : null;
    address.go(next, { step: true });
    cofail.ownGrids.keep("Your grid", { replaces });
  }

  /** A list or a profile belongs to the grid that is open, and is shown on the Screen page. */
  function showOnScreen(changes, keepsPanel) {
    if (!keepsPanel) panel.close();
    if (location.pathname === `${cofail.root()}screen`) return address.update({ ...changes, ...cofail.ALL_FINDINGS }, { step: true });
    const next = new URLSearchParams(query());
    for (const [key, value] of Object.entries(changes)) value === null ? next.delete(key) : next.set(key, value);
    location.assign(`${cofail.root()}screen?${next}`);
  }

  function remap(token, columns, words, again) {
    say("Reading the tables again…", "hint");
    return conclude(ask("columns", { token, columns, words, again }), again);
  }

  async function remove(token) {
    const { error, deleted } = await ask("delete", { token });
    if (!error) address.go(address.derive([], { grid: document.getElementById("grid-menu").dataset.default }), { step: true });
    deleted?.forEach(cofail.ownGrids.forget);
    say(error ?? "Your grid is deleted.", error ? "notice" : "hint");
  }

  cofail.opening ??= {};
  cofail.opening.ask = ask;
  /** Show a question that came in answer to another control's file, or withdraw the one before. */
  cofail.opening.pose = (answer) => {
    if (answer.question) return show().then(() => conclude(answer, false));
    if (question.hasChildNodes()) panel.close();
    question.replaceChildren();
  };

  cofail.opening.send = async (files, name = "") => {
    if (panel.hasAttribute("aria-busy")) return;
    await show();
    question.replaceChildren();
    if (!site) return;
    if (!site.uploads) return say(site.where);
    if (!files.length) return say("That folder holds no files.");
    const size = files.reduce((sum, file) => sum + file.size, 0);
    if (size > site.most_bytes || files.length > 900) {
      const what = files.length > 900 ? `${files.length} files` : `${(size / 2 ** 20).toFixed(1)} MB`;
      return say(`That is ${what}, and the limit is ${site.most_bytes / 2 ** 20} MB in 900 files. Zip the files, or run “cofail serve” with their path.`);
    }
    const form = new FormData();
    files.forEach((file) => form.append("file", file, file.name));
    form.append("name", name);
    form.append("study", address.get("study") ?? "");
    say(`Reading ${name || files[0].name}…`, "hint");
    await conclude(ask("files", form), false);
  };

  for (const input of [picker, folderPicker]) {
    input.addEventListener("change", async () => {
      const files = [...input.files].filter((file) => !file.name.startsWith(".") && file.webkitRelativePath.split("/").length < 3);
      if (input.files.length) await cofail.opening.send(files, input.files[0].webkitRelativePath.split("/")[0]);
      input.value = "";
    });
  }

  actions.open = () => {
    const showsChooser = panel.open && !justRead;
    justRead = false;
    panel.scrollTop = 0;
    return showsChooser ? panel.close() : show();
  };

  /** What a drop would do, for the visitor to read before letting go. */
  cofail.opening.promise = () => {
    if (shownFor === null) refresh();
    return site?.on_drop ?? "Drop to open";
  };

  actions.saveStudy = async () => {
    await cofail.settled();
    const { response, error } = await ask("study");
    if (error) return show().then(() => say(error));
    cofail.download(await response.blob(), /filename="?([^";]+)/.exec(response.headers.get("Content-Disposition"))[1]);
  };

  address.onChange(() => panel.open && shownFor !== address.derive(["grid", "snapshot"]) && refresh());
  panel.addEventListener("close", () => say(""));
  addEventListener("keydown", (event) => event.key === "Escape" && panel.close());
  cofail.whenPresent("[data-page]", () => {
    if (location.hash !== "#opened") return;
    history.replaceState(history.state, "", location.pathname + location.search);
    justRead = true;
    show();
  });
})();
