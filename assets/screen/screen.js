// The buttons that open a contingency list or a profile.
(() => {
  const { address, actions, element } = cofail;
  /** A choice among the findings of one file would hide those of the next. */
  cofail.ALL_FINDINGS = Object.fromEntries(["show", "after", "model", "page", "link", "filter", "sort"].map((key) => [key, null]));

  function conclude(kind, { error, address: changes }) {
    document.getElementById(`screen-${kind}-problem`).replaceChildren(...(error ? [element("p", { class: "notice" }, error)] : []));
    if (!error) address.update({ ...changes, ...cofail.ALL_FINDINGS }, { step: true });
  }

  actions.chooseFile = (button) => button.parentNode.querySelector("input").click();
  actions.deleteList = async () =>
    conclude("list", { address: { list: null }, ...(await cofail.opening.ask("delete", { list: address.get("list") })) });
  document.addEventListener("change", async ({ target }) => {
    const kind = target.dataset.upload;
    if (!kind || !target.files.length) return;
    const form = new FormData();
    form.append("file", target.files[0]);
    conclude(kind, await cofail.opening.ask(kind, form));
    target.value = "";
  });
})();
