// The buttons that open a contingency list, a profile, ratings or monitored elements.
(() => {
  const { address, actions, element } = cofail;
  /** A choice among the findings of one file would hide those of the next. */
  cofail.ALL_FINDINGS = Object.fromEntries(["show", "after", "model", "page", "link", "filter", "sort"].map((key) => [key, null]));

  function conclude(kind, { error, address: changes }) {
    document.getElementById(`screen-${kind === "profile" && address.get("study") === "outages" ? "plan" : kind}-problem`).replaceChildren(...(error ? [element("p", { class: "notice" }, error)] : []));
    if (!error) address.update({ ...changes, ...cofail.ALL_FINDINGS }, { step: true });
  }

  address.onChange(() => document.getElementById("screen-profile-problem")?.replaceChildren());
  actions.chooseFile = (button) => button.parentNode.querySelector("input").click();
  actions.deleteList = async () =>
    conclude("list", { address: { list: null }, ...(await cofail.opening.ask("delete", { list: address.get("list") })) });
  document.addEventListener("change", async ({ target }) => {
    const kind = target.dataset.upload;
    if (!kind || !target.files.length) return;
    const form = new FormData();
    for (const file of target.files) form.append("file", file);
    const answer = await cofail.opening.ask(kind, form);
    conclude(kind, answer);
    cofail.opening.pose(answer);
    target.value = "";
  });
})();
