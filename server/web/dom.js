// The only ways in which the page makes elements. Text is never parsed as HTML.

/**
 * The element that `selector` finds, which the page is known to have.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 */
export function find(selector, type) {
  const found = document.querySelector(selector);
  if (!(found instanceof type)) throw new Error(`The page has no ${type.name} at ${selector}`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string>} attributes
 * @param {...(Node | string)} children
 */
export function make(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/**
 * A message in the server's style, whose names of parameters stand between backticks.
 * @param {string} message
 */
export function messageNodes(message) {
  const sentence = message.replace(/^[a-z]/, (first) => first.toUpperCase());
  // The split leaves what was between backticks at the odd indices.
  const parts = sentence.split(/`([^`]+)`/);
  return parts.map((part, index) => (index % 2 === 1 ? make("code", {}, part) : part));
}

/**
 * @param {string} selector
 * @param {string} message
 */
export function showMessage(selector, message) {
  find(selector, HTMLElement).replaceChildren(...messageNodes(message));
}

/**
 * Makes `link` save `blob`, or hides it if there is none.
 * @param {HTMLAnchorElement} link
 * @param {Blob | undefined} blob
 * @param {string} name
 */
export function offerDownload(link, blob, name) {
  URL.revokeObjectURL(link.href);
  link.hidden = !blob;
  link.download = name;
  if (!blob) return;

  // Without its own type, a file that is opened instead of saved cannot act as a page of this site.
  const untyped = blob.slice(0, blob.size, "application/octet-stream");
  link.href = URL.createObjectURL(untyped);
}
