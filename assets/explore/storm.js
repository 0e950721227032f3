// The circle of the address's `storm`, which can be dragged and resized. `pages/explore/storm.py` says when it shows.
(() => {
  const { address, element, clamp } = cofail;
  const [KM_PER_DEGREE, RADIAN] = [111.195, Math.PI / 180];
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  const handle = element("span", { class: "storm-handle" });
  const label = "The storm. The arrow keys move it, and plus and minus resize it.";
  const circle = element("div", { class: "storm", role: "application", "aria-label": label }, handle);
  let [drag, held, timer] = [null, null, 0];

  const about = () => JSON.parse(document.querySelector("[data-storm]")?.dataset.storm ?? "null");
  const numbers = () => address.get("storm")?.split(",").map(Number);

  /** The storm on the map's plane, where a geographic grid is in Mercator's projection. */
  function onPlane() {
    const [{ origin, isGeographic }, [x, y, radius]] = [about(), numbers()];
    if (!isGeographic) return { x: x - origin[0], y: y - origin[1], radius };
    return { x: x - origin[0], y: Math.asinh(Math.tan(y * RADIAN)) / RADIAN - origin[1], radius: radius / KM_PER_DEGREE / Math.cos(y * RADIAN) };
  }

  function commit() {
    if (!held || !about()) return;
    const { origin, isGeographic } = about();
    let [x, y, radius] = [held.x + origin[0], held.y + origin[1], held.radius];
    const digits = clamp(2 - Math.floor(Math.log10(radius)), 0, 12);
    if (isGeographic) {
      y = Math.atan(Math.sinh(y * RADIAN)) / RADIAN;
      radius *= KM_PER_DEGREE * Math.cos(y * RADIAN);
    }
    held = null;
    const storm = [x.toFixed(digits), y.toFixed(digits), radius.toPrecision(3), numbers()[3]].map(Number).join();
    address.update({ storm, roll: null }, { step: true });
  }

  function place() {
    const [map, known] = [cofail.maps.map, about()];
    const surface = known && numbers() && map.view === map.whole && map.inSight.at(-1)?.[0].surface;
    if (!surface) return circle.remove();
    if (circle.parentNode !== surface) surface.append(circle);
    const [{ x, y, radius }, { view }] = [held ?? onPlane(), map];
    const [across, up] = [view.fitX * view.zoom, view.fitY * view.zoom];
    const box = { left: view.width / 2 + (x - radius - view.x) * across, top: view.height / 2 - (y + radius - view.y) * up, width: 2 * radius * across, height: 2 * radius * up };
    for (const [key, value] of Object.entries(box)) circle.style[key] = `${value}px`;
    circle.style.setProperty("--strength", numbers()[3]);
    if (!drag) {
      // The handle stands at the lower right, unless that is off the map.
      circle.style.setProperty("--right", box.left + box.width * 0.86 + 24 < view.width ? 1 : -1);
      circle.style.setProperty("--down", box.top + box.height * 0.86 + 24 < view.height ? 1 : -1);
    }
    circle.classList.toggle("still", !known.moves);
    circle.tabIndex = known.moves ? 0 : -1;
  }

  function planeAt({ clientX, clientY }) {
    const { left, top, width, height } = circle.parentNode.getBoundingClientRect();
    return cofail.maps.map.view.toPlane(clamp(clientX - left, 0, width), clamp(clientY - top, 0, height));
  }

  // The map below would take these events for a pan.
  const listen = (type, act) => circle.addEventListener(type, (event) => (event.stopPropagation(), act(event)));
  listen("pointerdown", (event) => {
    circle.setPointerCapture(event.pointerId);
    drag = { at: planeAt(event), from: onPlane(), resizes: event.target === handle };
  });
  listen("pointermove", (event) => {
    if (!drag) return;
    const [{ at, from, resizes }, now, { view }] = [drag, planeAt(event), cofail.maps.map];
    const reach = ({ x, y }) => Math.hypot(x - from.x, y - from.y);
    if (resizes) held = { ...from, radius: Math.max(from.radius + reach(now) - reach(at), 8 / view.fitX / view.zoom) };
    else held = { ...from, x: from.x + now.x - at.x, y: from.y + now.y - at.y };
    place();
  });
  listen("pointerup", () => commit((drag = null)));
  listen("pointercancel", () => place((drag = held = null)));
  circle.addEventListener("keydown", (event) => {
    const [[dx, dy] = [0, 0], factor = 1] = [ARROWS[event.key], { "+": 1.2, "=": 1.2, "-": 1 / 1.2 }[event.key]];
    if ((!dx && !dy && factor === 1) || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    const { x, y, radius } = held ?? onPlane();
    held = { x: x + (dx * radius) / 4, y: y - (dy * radius) / 4, radius: radius * factor };
    place();
    clearTimeout(timer);
    timer = setTimeout(commit, 300);
  });
  document.addEventListener("cofail:paint", ({ target }) => target.id === "map" && place());
})();
