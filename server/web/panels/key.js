// Asks for the server's key.

import { find, showMessage } from "../dom.js";

const dialog = find("#key-dialog", HTMLDialogElement);
const field = find("#key", HTMLInputElement);
/**
 * Requests that are refused together share one question.
 * @type {Promise<string | undefined> | undefined}
 */
let openQuestion;

/**
 * Gives nothing if the user closes the dialog.
 * @param {string} complaint What was wrong with the last key.
 */
export function askForKey(complaint) {
  openQuestion ??= new Promise((resolve) => {
    showMessage("#key-error", complaint);
    dialog.returnValue = "";
    dialog.onclose = () => {
      resolve(dialog.returnValue ? field.value.trim() : undefined);
      field.value = "";
      openQuestion = undefined;
    };
    dialog.showModal();
  });
  return openQuestion;
}
