// Draws Dash's HTML components straight into the page, for answers that must not wait for Dash's renderer.
(() => {
  const NAMES = { className: "class", tabIndex: "tabindex" };
  const listed = (children) => [children].flat(Infinity).filter((child) => child !== null && child !== undefined);

  /** Whether a tree holds nothing but HTML elements and text. */
  cofail.isPlain = (tree) =>
    listed(tree).every((part) => typeof part !== "object" || (part.namespace === "dash_html_components" && cofail.isPlain(part.props.children)));

  function attributesOf({ children, style, key, ...props }) {
    const given = Object.entries(props).filter(([, value]) => value !== null && value !== false);
    const found = new Map(given.map(([name, value]) => [NAMES[name] ?? name, value === true ? "" : String(value)]));
    if (style) found.set("style", Object.entries(style).map((rule) => rule.join(":")).join(";"));
    return found;
  }

  function update(node, part) {
    const wanted = attributesOf(part.props);
    for (const name of node.getAttributeNames()) if (!wanted.has(name) && name !== "open") node.removeAttribute(name);
    for (const [name, value] of wanted) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
    cofail.render(node, part.props.children);
  }

  /** Elements that stay are kept, so the keyboard's focus and open details stay too. Strings only ever become text. */
  cofail.render = (holder, tree) => {
    const parts = listed(tree);
    parts.forEach((part, k) => {
      const [old, isText] = [holder.childNodes[k], typeof part !== "object"];
      const fits = old?.nodeName === (isText ? "#text" : part.type.toUpperCase());
      const node = fits ? old : isText ? new Text() : document.createElement(part.type);
      if (!isText) update(node, part);
      else if (node.data !== String(part)) node.data = part;
      if (!old) holder.append(node);
      else if (!fits) old.replaceWith(node);
    });
    while (holder.childNodes.length > parts.length) holder.lastChild.remove();
  };
})();
