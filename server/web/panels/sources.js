// The ways in which a file arrives: chosen, dropped, or made as an example.

import { find, make } from "../dom.js";
import { EXAMPLES } from "../examples.js";
import { showError } from "./status.js";

/** @import { Call } from "../api/call.js" */
/** @typedef {(file: File, call?: Call) => void} Open Examples come with a call that suits them. */

const ONE_AT_A_TIME =
  "Drop one file at a time. For many, send a .zip or a .tar, or give the command line a folder.";

/** @param {Open} open */
function acceptChosen(open) {
  const chooser = find("#file", HTMLInputElement);
  chooser.addEventListener("change", () => {
    if (chooser.files?.length) open(chooser.files[0]);
    // So that the same file can be chosen again once it has changed.
    chooser.value = "";
  });
}

/** @param {Open} open */
function acceptDropped(open) {
  const { classList } = document.body;
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    classList.add("dragging");
  });
  addEventListener("dragleave", () => classList.remove("dragging"));
  addEventListener("drop", (event) => {
    classList.remove("dragging");
    if (!event.dataTransfer?.files.length) return;
    event.preventDefault();

    const { files, items } = event.dataTransfer;
    const isFolder = items[0].webkitGetAsEntry()?.isDirectory;
    if (files.length > 1 || isFolder) showError(ONE_AT_A_TIME);
    else open(files[0]);
  });
}

/** @param {Open} open */
function offerExamples(open) {
  for (const example of EXAMPLES) {
    const button = make("button", { type: "button", title: example.about }, example.name);
    button.addEventListener("click", () => open(example.make(), example.call));
    find("#examples", HTMLElement).append(button);
  }
}

/** @param {Open} open */
export function acceptFiles(open) {
  acceptChosen(open);
  acceptDropped(open);
  offerExamples(open);
}
