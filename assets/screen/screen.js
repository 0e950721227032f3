// A contingency list that was opened or deleted goes into the address.
cofail.screenList = (changes) => {
  if (changes) cofail.address.update({ ...changes, page: null, link: null }, { step: true });
};

cofail.screenListName = (name) => [name ?? "", !name];

// A click anywhere in a row follows its link.
document.addEventListener("click", ({ target }) => {
  if (!target.closest("a") && getSelection().isCollapsed) target.closest(".screen-table tbody tr")?.querySelector("a").click();
});
