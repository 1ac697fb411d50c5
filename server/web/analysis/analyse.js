// Calls the worker that holds the samples, so that the page never waits for arithmetic.

/** @import { Methods } from "./worker.js" */
/** @typedef {{ resolve: (value: never) => void, reject: (error: Error) => void }} PendingCall */

const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
/** @type {Map<number, PendingCall>} */
const pending = new Map();
let lastId = 0;
/**
 * Set once the worker has stopped.
 * @type {Error | undefined}
 */
let failure;

worker.onmessage = ({ data: { id, value, error } }) => {
  const call = pending.get(id);
  pending.delete(id);
  if (error === undefined) call?.resolve(/** @type {never} */ (value));
  else call?.reject(new Error(error));
};

worker.onerror = () => {
  failure = new Error(
    "The page cannot analyse signals, as its worker has stopped. Reload the page.",
  );
  for (const call of pending.values()) call.reject(failure);
};

/**
 * Calls one of the worker's methods.
 * @template {keyof Methods} Name
 * @param {Name} method
 * @param {Parameters<Methods[Name]>} values
 * @returns {Promise<Awaited<ReturnType<Methods[Name]>>>}
 */
export function analyse(method, ...values) {
  return new Promise((resolve, reject) => {
    if (failure) throw failure;
    lastId += 1;
    pending.set(lastId, { resolve, reject });
    worker.postMessage({ id: lastId, method, values });
  });
}
