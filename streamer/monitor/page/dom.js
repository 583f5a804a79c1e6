// Builds and updates elements. Strings only ever become text nodes, so users' text stays text.

function fill(element, classes, rest) {
  if (classes.length) element.setAttribute("class", classes.join(" "));
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "class") element.setAttribute(name, [...classes, value].filter(Boolean).join(" "));
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(rest));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `h("p.quiet", {title}, "text", child, [children])`. Children that are false or null are left out. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes, rest);
}

/** The same for SVG. */
export function s(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, rest);
}

export const byId = (id) => document.getElementById(id);

/** Changes only what differs, so that focus, selections and a click under way survive an update. */
export function show(parent, ...children) {
  const holder = document.createDocumentFragment();
  holder.append(...present(children));
  patchChildren(parent, holder);
}

function patchChildren(parent, wanted) {
  const fresh = [...wanted.childNodes];
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
  fresh.forEach((node, k) => (k < parent.childNodes.length ? patch(parent.childNodes[k], node) : parent.append(node)));
}

function patch(old, node) {
  if (old.isEqualNode(node)) return;
  // A link or button is never reused for another purpose: a click under way would go to the wrong subject.
  const purpose = (each) => `${each.nodeName} ${each.getAttribute?.("href")} ${each.dataset?.action}`;
  if (node.nodeType === Node.TEXT_NODE || purpose(old) !== purpose(node)) return old.replaceWith(node);
  for (const name of old.getAttributeNames()) if (!node.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of node.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  patchChildren(old, node);
}
