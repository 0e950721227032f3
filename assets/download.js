// A link marked `data-waits` leads to a file that the server may have to make first, which it says with status 202.
(() => {
  let status = null;

  document.addEventListener("click", async (event) => {
    const link = event.target.closest("a[data-waits]");
    if (!link) return;
    event.preventDefault();
    status?.remove();
    const own = (status = cofail.element("p", { class: "muted download-status", role: "status" }, "Preparing the file…"));
    const file = new URL(link.href);
    const first = new URL(file);
    first.searchParams.set("again", 1);
    link.closest(".toolbar").after(own);
    for (let url = first; own.isConnected; url = file) {
      const response = await fetch(url).catch(() => null);
      if (response?.status === 200) {
        response.body.cancel();
        own.remove();
        return location.assign(file);
      }
      own.textContent = (await response?.text()) ?? "The site cannot be reached. Try again in a moment.";
      if (response?.status !== 202) return own.classList.replace("muted", "notice");
      await new Promise((done) => setTimeout(done, 400));
    }
  });
})();
