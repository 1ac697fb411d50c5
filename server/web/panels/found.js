// What the reader has found in the input, shown before anything is converted.

import { find, make, messageNodes } from "../dom.js";

/** @import { Input } from "../api/decode.js" */
/** @import { Preview } from "../api/table.js" */

/** A wider table is cut off. */
const MAX_COLUMNS = 64;

/** @param {Preview} preview */
function previewParts({ header, rows, timeColumns }) {
  /**
   * @param {"th" | "td"} tag
   * @param {string[]} cells
   */
  function row(tag, cells) {
    const shown = cells.slice(0, MAX_COLUMNS);
    return make("tr", {}, ...shown.map((cell) => make(tag, {}, cell)));
  }

  const times = header.slice(0, timeColumns).join(", ");
  const caption = timeColumns > 0 ? `Time: ${times || "the first column"}` : "No time column";
  return [
    make("caption", {}, caption),
    make("thead", {}, row("th", header)),
    make("tbody", {}, ...rows.map((cells) => row("td", cells))),
  ];
}

/** @param {Input | undefined} input Missing until the file has been read. */
export function showFound(input) {
  const parts = input?.preview ? previewParts(input.preview) : [];
  find("#preview table", HTMLElement).replaceChildren(...parts);
  find("#preview", HTMLElement).hidden = parts.length === 0;

  const notes = input?.notes ?? [];
  const list = find("#input-notes", HTMLElement);
  list.replaceChildren(...notes.map((note) => make("li", {}, ...messageNodes(note))));
  list.hidden = notes.length === 0;
}
