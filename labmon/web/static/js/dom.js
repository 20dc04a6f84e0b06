// Builds elements, and patches them in place so that focus and selection outlive an update.
// Text only ever becomes a text node: nothing here parses HTML.

function fill(element, attributes, children) {
  element.assigned = {};
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (name.startsWith("on") || name === "spec") element[name] = element.assigned[name] = value;
    else if (value || value === 0) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => [children].flat(Infinity).filter((child) => child);

/** An element such as `h("p.note", {title}, "text")`. Falsy children are left out. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = fill(document.createElement(tag), attributes, children);
  if (classes.length) element.classList.add(...classes);
  return element;
}

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function patch(parent, children) {
  patchChildren(parent, [...h("div", null, children).childNodes]);
}

function patchChildren(parent, wanted) {
  const old = [...parent.childNodes];
  wanted.forEach((node, index) => (old[index] ? patchNode(old[index], node) : parent.append(node)));
  old.slice(wanted.length).forEach((node) => node.remove());
}

function patchNode(old, wanted) {
  if (old.nodeName !== wanted.nodeName || old.dataset?.key !== wanted.dataset?.key) {
    old.replaceWith(wanted);
  } else if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== wanted.data) old.data = wanted.data;
  } else {
    for (const name of old.getAttributeNames()) {
      if (!wanted.hasAttribute(name)) old.removeAttribute(name);
    }
    for (const { name, value } of wanted.attributes) {
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    }
    for (const name of Object.keys({ ...old.assigned, ...wanted.assigned })) {
      old[name] = wanted.assigned[name] ?? null;
    }
    old.assigned = wanted.assigned;
    if (!wanted.assigned.spec) patchChildren(old, [...wanted.childNodes]);
  }
}
