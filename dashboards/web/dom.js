// The only ways in which the page writes to the document. None of them parses
// markup, so whatever a name or a payload holds stays text.

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, string>} [attributes]
 * @param {...(Node | string)} children
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * @param {Node | string} label
 * @param {() => void} action
 * @param {Record<string, string>} [attributes]
 */
export function button(label, action, attributes = {}) {
  const element = el('button', { type: 'button', ...attributes }, label);
  element.addEventListener('click', action);
  return element;
}

/**
 * Leaves equal text alone, which keeps a selection and spares a screen reader.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Sets how abnormal something is. The style sheet adds a shape to each colour.
 * @param {HTMLElement} element
 * @param {string} level '', 'warning' or 'critical'
 */
export function setLevel(element, level) {
  if (element.dataset.level !== level) element.dataset.level = level;
}

/** @type {WeakMap<Element, string>} */
const shown = new WeakMap();

/**
 * Rebuilds an element's children, if what they are made from has changed.
 * @param {Element} element
 * @param {unknown} source
 * @param {() => (Node | string)[]} build
 */
export function fill(element, source, build) {
  const key = JSON.stringify(source);
  if (shown.get(element) === key) return;
  shown.set(element, key);
  element.replaceChildren(...build());
}
