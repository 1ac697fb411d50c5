// The one piece of work that is under way: its progress, its cancelling and its error.

import { find, showMessage } from "../dom.js";

/** @import { Task } from "../api/http.js" */

const bar = find("#progress", HTMLProgressElement);
let running = new AbortController();

find("#cancel", HTMLButtonElement).addEventListener("click", () => running.abort());

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** @param {unknown} error */
export function showError(error) {
  showMessage("#error", messageOf(error));
  find("#error", HTMLElement).scrollIntoView({ block: "nearest" });
}

/** @param {boolean} isBusy */
function setBusy(isBusy) {
  find("#busy", HTMLElement).hidden = !isBusy;
  find("main", HTMLElement).ariaBusy = `${isBusy}`;
}

/** The steps of one piece of work. */
export class Steps {
  /** @param {AbortSignal} abort */
  constructor(abort) {
    this.abort = abort;
  }

  /**
   * Shows that a step has begun, or throws if the work has been cancelled.
   * @param {string} title
   * @returns {Task}
   */
  begin(title) {
    const { abort } = this;
    abort.throwIfAborted();

    /** @param {string} activity */
    function progress(activity, fraction = NaN) {
      if (abort.aborted) return;
      find("#step", HTMLElement).textContent = activity ? `${title}: ${activity}` : title;
      // Without a value, the bar only shows that something is going on.
      if (Number.isFinite(fraction)) bar.value = fraction;
      else bar.removeAttribute("value");
    }
    progress("");
    return { abort, progress };
  }
}

/**
 * Runs `work` in place of whatever is running.
 * @param {(steps: Steps) => Promise<unknown>} work
 */
export async function perform(work) {
  running.abort();
  const controller = new AbortController();
  running = controller;
  showMessage("#error", "");
  setBusy(true);

  try {
    await work(new Steps(controller.signal));
  } catch (error) {
    if (!controller.signal.aborted) showError(error);
  } finally {
    if (running === controller) setBusy(false);
  }
}
