// The buttons that open and delete a contingency list.
(() => {
  const { address, actions, element } = cofail;

  function conclude({ error, address: changes }) {
    document.getElementById("screen-list-problem").replaceChildren(...(error ? [element("p", { class: "notice" }, error)] : []));
    if (!error) address.update({ ...changes, page: null, link: null, filter: null }, { step: true });
  }

  actions.chooseList = (button) => button.parentNode.querySelector("input").click();
  actions.deleteList = async () => conclude({ address: { list: null }, ...(await cofail.opening.ask("delete", { list: address.get("list") })) });
  document.addEventListener("change", async ({ target }) => {
    if (!target.matches("#screen-upload input") || !target.files.length) return;
    const form = new FormData();
    form.append("file", target.files[0]);
    conclude(await cofail.opening.ask("list", form));
    target.value = "";
  });
})();
