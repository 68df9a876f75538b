// Making elements. Strings become text nodes and attribute values, and never markup.

/** @typedef {Node | string | number | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => void)>} Attributes */

/** The names of each element's listeners, for `patch`. @type {WeakMap<Element, string[]>} */
const listeners = new WeakMap();

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes | string} attributes a string is the class; a function listens, as in `onclick`
 * @param {(Child | Child[])[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(typeof attributes === 'string' ? { class: attributes } : attributes)) {
    if (typeof value === 'function') {
      Reflect.set(element, name, value);
      listeners.set(element, [...listeners.get(element) ?? [], name]);
    } else if (value !== undefined && value !== '') {
      element.setAttribute(name, String(value));
    }
  }
  return fill(element, ...children);
}

/**
 * Replaces what an element holds.
 * @template {Element} E
 * @param {E} element
 * @param {...(Child | Child[])} children
 */
export function fill(element, ...children) {
  const fragment = document.createDocumentFragment();
  for (const node of nodesOf(children)) fragment.append(node);
  element.replaceChildren(fragment);
  return element;
}

/** @param {(Child | Child[])[]} children */
const nodesOf = (children) => children.flat().filter((child) => child || child === 0).map((child) => (child instanceof Node ? child : new Text(String(child))));

/**
 * Is like `fill`, but changes only what differs, so that selected text and a button under the pointer
 * outlast a redraw. The children only serve as a pattern: keep no reference to them.
 * @param {Element} element
 * @param {...(Child | Child[])} children
 */
export function patch(element, ...children) {
  const wanted = nodesOf(children);
  [...element.childNodes].slice(wanted.length).forEach((node) => node.remove());
  wanted.forEach((node, i) => {
    const old = element.childNodes[i];
    if (!old) element.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (old instanceof HTMLElement && node instanceof HTMLElement) makeLike(old, node);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  });
}

/**
 * @param {HTMLElement} element
 * @param {HTMLElement} pattern
 */
function makeLike(element, pattern) {
  for (const name of new Set([...element.getAttributeNames(), ...pattern.getAttributeNames()])) {
    const value = pattern.getAttribute(name);
    if (value === element.getAttribute(name)) continue;
    if (name === 'style') element.style.cssText = value ?? ''; // the page's policy forbids the attribute
    else if (value === null) element.removeAttribute(name);
    else element.setAttribute(name, value);
  }
  const names = listeners.get(pattern) ?? [];
  for (const name of [...listeners.get(element) ?? [], ...names]) Reflect.set(element, name, Reflect.get(pattern, name));
  listeners.set(element, names);
  patch(element, [...pattern.childNodes]);
}

/**
 * Keeps a CSS variable at the length of the longest text so far, so that a column cuts no address short.
 * @param {HTMLElement} element
 * @param {string} variable
 * @param {string[]} texts
 */
export function widen(element, variable, texts) {
  const longest = 48;
  const now = parseInt(element.style.getPropertyValue(variable)) || 0;
  const needed = Math.min(Math.max(0, ...texts.map((text) => text.length)), longest);
  if (needed > now) element.style.setProperty(variable, String(needed));
}

/** @param {string} text */
export async function copy(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch { // a page that is served beyond loopback has only the older way
    document.addEventListener('copy', (event) => {
      event.preventDefault();
      event.clipboardData?.setData('text/plain', text);
    }, { once: true });
    document.execCommand('copy');
  }
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes | string} attributes
 * @param {...(Child | Child[])} children
 */
export function h(tag, attributes = '', ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * @template {keyof SVGElementTagNameMap} T
 * @param {T} tag
 * @param {Attributes | string} attributes
 * @param {...(Child | Child[])} children
 */
export function svg(tag, attributes = '', ...children) {
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/** @param {...(string | false | undefined)} names */
export const classes = (...names) => names.filter(Boolean).join(' ');

/**
 * @param {Child | Child[]} content
 * @param {string} title
 * @param {() => void} onclick
 */
export const button = (content, title, onclick, kind = 'button') => h('button', { class: kind, title, onclick }, content);

/**
 * @param {string} path strokes in a square of 16
 * @param {string} title
 * @param {() => void} onclick
 */
export function iconButton(path, title, onclick) {
  const icon = svg('svg', { viewBox: '0 0 16 16', 'aria-hidden': true }, svg('path', { d: path }));
  return h('button', { class: 'icon', title, 'aria-label': title, onclick }, icon);
}

/**
 * @param {string} placeholder
 * @param {() => void} oninput
 */
export const searchBox = (placeholder, oninput) =>
  h('input', { type: 'search', placeholder, 'aria-label': placeholder, spellcheck: false, autocomplete: 'off', oninput });

/** @param {() => void} onchange */
export const checkBox = (onchange) => h('input', { type: 'checkbox', onchange });

/**
 * Runs what a key stands for, if anything, and keeps that key from everyone else.
 * @param {KeyboardEvent} event
 * @param {Record<string, (() => void) | undefined>} actions
 */
export function onKey(event, actions) {
  const action = event.ctrlKey || event.metaKey || event.altKey ? undefined : actions[event.key];
  if (!action) return;
  event.preventDefault();
  event.stopPropagation();
  action();
}

/**
 * Returns the number in the data-index of an event's target or of what holds it, or -1.
 * @param {Event} event
 */
export const indexOf = (event) =>
  Number(/** @type {Element} */ (event.target).closest('[data-index]')?.getAttribute('data-index') ?? -1);

/**
 * A bar that is dragged to set the size of the pane before it.
 * @param {'width' | 'height'} size
 */
export function splitter(size) {
  const bar = h('div', `splitter ${size}`);
  bar.onpointerdown = (event) => bar.setPointerCapture(event.pointerId);
  bar.onpointermove = (event) => {
    if (!bar.hasPointerCapture(event.pointerId)) return;
    const pane = /** @type {HTMLElement} */ (bar.previousElementSibling);
    const { left, top } = pane.getBoundingClientRect();
    pane.style.flex = `0 1 ${Math.max(size === 'width' ? event.clientX - left : event.clientY - top, 80)}px`;
  };
  return bar;
}
