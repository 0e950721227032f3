// Moves the bars of `pages/screen/gantt.py` by mouse, touch and keyboard, and adds a request.
(() => {
  const { address, actions, element } = cofail;
  const PAUSE = 350;
  let [drag, timer, focused] = [null, 0, null];

  const movesOf = (bar) => JSON.parse(bar.dataset.moves);
  const firstOf = (bar) => Number(bar.dataset.first ?? movesOf(bar).first);

  function nearest({ range: [low, high], starts }, wanted) {
    if (!starts) return Math.min(Math.max(Math.round(wanted), low), high);
    return starts.reduce((best, start) => (Math.abs(start - wanted) < Math.abs(best - wanted) ? start : best));
  }

  /** Show a bar at a new start, and say at once whether that lies in one of its windows. */
  function show(bar, first) {
    const { from, length: shown } = bar.closest(".gantt").dataset;
    const { windows, length, first: old, day } = movesOf(bar);
    bar.dataset.first = first;
    bar.style.left = `${(100 * (first - from)) / shown}%`;
    if (!windows) return;
    const fits = windows.some(([start, last]) => start <= first && first + length - 1 <= last);
    const by = Math.abs(first - old);
    const [n, unit] = by % day ? [by, "snapshot"] : [by / day, "day"];
    const where = by ? `${n} ${unit}${n === 1 ? "" : "s"} ${first < old ? "earlier" : "later"}` : "Here";
    bar.dataset.fits = fits;
    document.getElementById("gantt-hint").dataset.now = `${where}, ${fits ? "the request fits" : "the request is outside its windows"}.`;
  }

  function commit(bar) {
    const [number, first] = [bar.dataset.request, firstOf(bar)];
    delete document.getElementById("gantt-hint").dataset.now;
    if (first === movesOf(bar).first) return;
    focused = number;
    const others = address.all("starts").filter((text) => !text.startsWith(`${number}:`));
    address.update({ starts: [...others, `${number}:${first}`], reschedule: null, page: null }, { step: true });
  }

  document.addEventListener("pointerdown", (event) => {
    const bar = event.target.closest(".gantt-bar");
    focused = null;
    if (!bar || event.button) return;
    drag = { bar, x: event.clientX, first: firstOf(bar) };
    bar.setPointerCapture(event.pointerId);
    bar.focus({ preventScroll: true });
  });
  document.addEventListener("pointermove", ({ clientX }) => {
    if (!drag?.bar.isConnected) return;
    const { bar, x, first } = drag;
    const perPixel = bar.closest(".gantt").dataset.length / bar.parentNode.clientWidth;
    if (Math.abs(clientX - x) > 3 || bar.dataset.first) show(bar, nearest(movesOf(bar), first + (clientX - x) * perPixel));
  });
  for (const type of ["pointerup", "pointercancel"])
    document.addEventListener(type, () => {
      if (drag?.bar.isConnected) {
        if (type === "pointercancel") show(drag.bar, drag.first);
        commit(drag.bar);
      }
      drag = null;
    });
  document.addEventListener("keydown", (event) => {
    const [bar, side] = [event.target.closest?.(".gantt-bar"), { ArrowLeft: -1, ArrowRight: 1 }[event.key]];
    if (!bar || !side) return;
    event.preventDefault();
    const moves = movesOf(bar);
    show(bar, nearest(moves, firstOf(bar) + side * (moves.starts || event.shiftKey ? moves.day : 1)));
    clearTimeout(timer);
    timer = setTimeout(() => bar.isConnected && commit(bar), PAUSE);
  });

  // A bar that has moved is drawn anew, and the keyboard should stay with it.
  cofail.whenPresent(".gantt-bar", (bar) => {
    if (bar.dataset.request === focused && document.activeElement === document.body) bar.focus({ preventScroll: true });
  });

  const showDelete = () => document.querySelector(".plan-only")?.toggleAttribute("hidden", [null, "example"].includes(address.get("plan")));
  address.onChange(showDelete);
  cofail.whenPresent(".plan-only", showDelete);

  actions.deletePlan = async () => {
    await cofail.opening.ask("delete", { plan: address.get("plan") });
    address.update({ plan: null, starts: null, skip: null, request: null, reschedule: null }, { step: true });
  };

  actions.addRequest = async (button) => {
    const fields = [...button.parentNode.querySelectorAll("input")];
    const { error, request } = await cofail.opening.ask("request", Object.fromEntries(fields.map((field) => [field.name, field.value])));
    document.getElementById("screen-request-problem").replaceChildren(...(error ? [element("p", { class: "notice" }, error)] : []));
    if (error) return;
    fields[0].value = "";
    address.update({ request: [...address.all("request"), request], reschedule: null }, { step: true });
  };
})();
