// Shows the call in the chosen language, and copies it.

import { hasKey, urlOf } from "../api/http.js";
import { find } from "../dom.js";
import { outputName, SNIPPETS } from "../snippets.js";

/** @import { Call } from "../api/call.js" */

const code = find("#snippet", HTMLElement);
const button = find("#copy", HTMLButtonElement);

/**
 * @param {Call} call
 * @param {Record<string, string>} types The JSON Schema type of each parameter.
 * @param {string} input The file's name.
 * @param {string | undefined} defaultFormat The one in which the server answers that file.
 */
export function showCall(call, types, input, defaultFormat) {
  const output = outputName(input, call.op, call.parameters.format ?? defaultFormat);
  const url = urlOf(`v1/${call.op}`, call.parameters);
  const server = urlOf(".");

  function render() {
    const snippet = SNIPPETS[find("#languages :checked", HTMLInputElement).value];
    code.textContent = snippet({ call, types, input, output, url, server, needsKey: hasKey() });
    button.textContent = "Copy";
  }
  find("#languages", HTMLElement).onchange = render;
  render();
}

button.addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {
    // Browsers give the clipboard only to pages on HTTPS or on this machine.
    getSelection()?.selectAllChildren(code);
    button.textContent = "Selected: press Ctrl+C";
  }
});
