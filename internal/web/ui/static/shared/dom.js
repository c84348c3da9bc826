// @ts-check
// Builds elements. Strings always become text, never markup.

/** @typedef {Node | string | false | null | undefined} Child */

/** @param {Child[]} children */
const present = (children) => /** @type {(Node | string)[]} */ (children.filter(Boolean));

/**
 * @param {string} name a tag and its classes, such as "span.badge.bad"
 * @param {Record<string, string | boolean>} attributes
 * @param {Child[]} children
 */
export function element(name, attributes = {}, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(attributes)) {
    if (value !== false) made.setAttribute(key, String(value));
  }
  made.append(...present(children));
  return made;
}

/**
 * An element without attributes.
 * @param {string} name
 * @param {Child[]} children
 */
export const tag = (name, ...children) => element(name, {}, ...children);

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/**
 * @param {string} text
 * @param {() => void} act
 * @param {Record<string, string | boolean>} attributes
 */
export function button(text, act, attributes = {}) {
  const made = element("button", { type: "button", ...attributes }, text);
  made.addEventListener("click", act);
  return made;
}

/**
 * Replaces only the children that differ, so that a refresh keeps the focus and any selected text.
 * @param {Element} parent
 * @param {(HTMLElement | false | null | undefined)[]} children
 */
export function update(parent, ...children) {
  const wanted = /** @type {HTMLElement[]} */ (present(children));
  const focused = document.activeElement?.id;
  wanted.forEach((child, i) => {
    const old = parent.children[i];
    if (!old) parent.append(child);
    else if (!old.isEqualNode(child)) old.replaceWith(child);
  });
  while (parent.children.length > wanted.length) parent.lastElementChild?.remove();
  if (focused && document.activeElement?.id !== focused) document.getElementById(focused)?.focus({ preventScroll: true });
}
