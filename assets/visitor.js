// Give this browser a random name, so that a site can share its queue and its storage fairly among the people at one
// network address. See `hosting/visitors.py`.
(() => {
  let name = crypto.getRandomValues(new BigUint64Array(1))[0].toString(36);
  try {
    localStorage.setItem("cofail-browser", (name = localStorage.getItem("cofail-browser") ?? name));
  } catch {
    // Where storage is blocked, the name lasts as long as the page.
  }
  const send = window.fetch;
  window.fetch = (target, options) => {
    if (options?.method !== "POST") return send(target, options);
    const headers = new Headers(options.headers);
    headers.set("X-Cofail-Browser", name);
    return send(target, { ...options, headers });
  };
})();
