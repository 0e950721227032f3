// Say so when the server does not answer. Otherwise the page would go on showing the last scenario in silence.
(() => {
  const send = window.fetch;
  const bar = cofail.element("div", { class: "offline", role: "alert", hidden: "" });
  const retry = cofail.element("button", { class: "button small" }, "Try again");
  retry.addEventListener("click", () => location.reload());
  document.body.append(bar);

  function report(trouble) {
    bar.hidden = !trouble;
    if (trouble) bar.replaceChildren(`${trouble} What you see may be out of date; the address keeps your work. `, retry);
  }

  window.fetch = async (...request) => {
    if (!/_dash-update-component|_explore/.test(request[0])) return send(...request);
    try {
      const response = await send(...request);
      report(response.ok ? "" : `The server could not answer (error ${response.status}).`);
      return response;
    } catch (error) {
      if (error.name !== "AbortError") report("The server cannot be reached.");
      throw error;
    }
  };
})();
