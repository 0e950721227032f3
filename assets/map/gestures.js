// Mouse, touch and keyboard on one panel of a map.
(() => {
  const LONG_PRESS = 550;
  const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

  cofail.listen = (map, surface) => {
    const pointers = new Map();
    let press = null;
    const spot = (event) => {
      const box = surface.getBoundingClientRect();
      return { x: event.clientX - box.left, y: event.clientY - box.top, touch: event.pointerType === "touch" };
    };
    const linkAt = ({ x, y, touch }) => map.view.linkAt(x, y, 2) ?? map.targetAt(surface, x, y) ?? map.view.linkAt(x, y, touch ? 24 : 12);
    const pinch = () => {
      const [a, b] = pointers.values();
      return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, gap: Math.hypot(a.x - b.x, a.y - b.y) || 1 };
    };
    const release = (event) => {
      pointers.delete(event.pointerId);
      clearTimeout(press?.timer);
      press = null;
    };

    surface.addEventListener("pointerdown", (event) => {
      if (!map.view?.visible) return;
      const at = spot(event);
      surface.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, at);
      clearTimeout(press?.timer);
      press = pointers.size === 1 ? { at, held: map.editor?.grab(at) ?? null } : null;
      if (press && !map.editor && !event.button && !event.shiftKey) map.press(linkAt(at));
      if (press && at.touch && !map.editor) {
        press.timer = setTimeout(() => {
          press = null;
          map.inspect(linkAt(at));
        }, LONG_PRESS);
      }
    });

    surface.addEventListener("pointermove", (event) => {
      if (!map.view?.visible) return;
      const [at, last] = [spot(event), pointers.get(event.pointerId)];
      if (!last) {
        const { named, radius } = cofail.draw.nodeStyle(map.view);
        const node = named || map.view.unit > 22 ? map.view.nodeAt(at.x, at.y, radius) : null;
        return map.point(surface, node === null ? linkAt(at) : null, at, node);
      }
      if (press && !press.moved && Math.hypot(at.x - press.at.x, at.y - press.at.y) < (at.touch ? 10 : 4)) return;
      clearTimeout(press?.timer);
      if (press) press.moved = true;
      const before = pointers.size === 2 ? pinch() : last;
      pointers.set(event.pointerId, at);
      const after = pointers.size === 2 ? pinch() : at;
      if (press && press.held !== null) map.editor.drag(press.held, at);
      else map.view.pan(after.x - before.x, after.y - before.y);
      if (after.gap) map.view.zoomBy(after.gap / before.gap, after.x, after.y);
      map.moved();
    });

    surface.addEventListener("pointerup", (event) => {
      const ended = press;
      release(event);
      if (!ended || event.button === 1) return;
      if (ended.moved) return ended.held !== null && map.editor.drop(ended.held, spot(event));
      if (map.editor) return map.editor.tap(ended.at, linkAt(ended.at));
      const { named, radius } = cofail.draw.nodeStyle(map.view);
      const link = linkAt(ended.at);
      if (map.scene.nodeClick && cofail.pickNode(map, surface, ended.at)) return;
      // The middle of a node belongs to all of its links, and so to none.
      if (named && !ended.at.touch && map.view.nodeAt(ended.at.x, ended.at.y, radius / 3) !== null) return;
      if (event.shiftKey || event.button === 2) map.inspect(link);
      else map.pick(link);
    });
    surface.addEventListener("pointercancel", release);
    surface.addEventListener("pointerleave", () => map.point(surface, null));
    surface.addEventListener("blur", () => map.point(surface, null));
    // Dash counts the clicks on each element around the map, and renders again for that.
    surface.addEventListener("click", (event) => event.stopPropagation());
    surface.addEventListener("contextmenu", (event) => event.preventDefault());

    surface.addEventListener(
      "wheel",
      (event) => {
        // With the whole map in view there is nothing to zoom out to, so the page scrolls.
        if (!map.view || (map.view.zoom === 1 && (event.deltaY >= 0 || (scrollY > 0 && !event.ctrlKey)))) return;
        event.preventDefault();
        const { x, y } = spot(event);
        map.view.zoomBy(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.002)), x, y);
        map.moved();
      },
      { passive: false },
    );

    surface.addEventListener("keydown", (event) => {
      if (!map.view?.visible || event.ctrlKey || event.metaKey || event.altKey) return;
      const { view } = map;
      const count = map.geometry.links.length;
      const here = map.cursor ?? map.scene.selected ?? 0;
      const arrow = ARROWS[event.key];
      const step = { "]": 1, PageDown: 1, "[": -1, PageUp: -1 }[event.key];
      const zoom = { "+": 1.5, "=": 1.5, "-": 1 / 1.5, 0: 0 }[event.key];
      if (arrow && event.shiftKey) map.moved(view.pan(-60 * arrow[0], -60 * arrow[1]));
      else if (zoom !== undefined) map.moved(view.zoomBy(zoom));
      else if ((arrow || step) && count) {
        const next = arrow ? view.linkToward(here, ...arrow) : (here + step + count) % count;
        map.moveCursor(surface, map.cursor === null ? here : next);
      } else if ((event.key === "Enter" || event.key === " ") && count) {
        if (map.cursor === null) map.moveCursor(surface, here);
        else map.pick(map.cursor);
      } else if (event.key === "i") map.inspect(map.cursor);
      else if (event.key === "Escape") map.point(surface, null);
      else return;
      event.preventDefault();
    });
  };
})();
