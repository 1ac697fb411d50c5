// Requests to the server: their progress, their key and their errors.

/**
 * @typedef {object} Task How a request is cancelled, and where it reports.
 * @property {AbortSignal} [abort]
 * @property {(activity: string, fraction?: number) => void} [progress]
 */
/** @typedef {Record<string, string>} Query The parameters of a call. */
/** @typedef {{ blob: Blob, header: (name: string) => string | null }} Answer */

const UNAUTHORIZED = 401;
const UNREACHABLE =
  "No answer from the server. Check that it is running, and that the file has not changed.";

/** An answer with an error status. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

let key = "";
/** @type {(complaint: string) => Promise<string | undefined>} */
let askForKey = async () => undefined;

/** @param {typeof askForKey} ask Gives a key, or nothing if the user declines. */
export function onKeyNeeded(ask) {
  askForKey = ask;
}

export function hasKey() {
  return key !== "";
}

/**
 * The URL of a path relative to the page, so that the page also works under a proxy's prefix.
 * @param {string} path
 * @param {Query} query
 */
export function urlOf(path, query = {}) {
  const url = new URL(path, document.baseURI);
  url.search = new URLSearchParams(query).toString().replaceAll("%2C", ",");
  url.username = "";
  url.password = "";
  return url.href;
}

function authorization() {
  // A header holds bytes, and the server reads them as UTF-8.
  const bytes = new TextEncoder().encode(key);
  return `Bearer ${String.fromCharCode(...bytes)}`;
}

/**
 * One request, by XMLHttpRequest, since `fetch` cannot tell an upload's progress.
 * @param {string} method
 * @param {string} url
 * @param {Task} task
 * @param {Blob} [body]
 * @returns {Promise<XMLHttpRequest>}
 */
function exchange(method, url, { abort, progress }, body) {
  return new Promise((resolve, reject) => {
    abort?.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open(method, url);
    request.responseType = "blob";
    if (key) request.setRequestHeader("Authorization", authorization());
    if (body) request.setRequestHeader("Content-Type", "application/octet-stream");

    request.upload.onprogress = ({ loaded, total }) => progress?.("uploading", loaded / total);
    request.upload.onload = () => progress?.("waiting for the server");
    request.onprogress = ({ loaded, total }) => progress?.("downloading", loaded / total);

    const cancel = () => request.abort();
    abort?.addEventListener("abort", cancel);
    request.onloadend = () => abort?.removeEventListener("abort", cancel);

    request.onload = () => resolve(request);
    request.onabort = () => reject(abort?.reason);
    request.onerror = () => reject(new Error(UNREACHABLE));
    request.send(body);
  });
}

/** @param {XMLHttpRequest} request One that was refused. */
async function complaintOf(request) {
  if (request.getResponseHeader("Content-Type")?.startsWith("application/problem+json")) {
    const problem = JSON.parse(await request.response.text());
    return String(problem.detail);
  }
  return `The server answered ${request.status} ${request.statusText}`;
}

/**
 * Sends a request, and again with each key that the user gives for it.
 * @param {string} method
 * @param {string} url
 * @param {Task} task
 * @param {Blob} [body]
 * @returns {Promise<Answer>}
 */
export async function send(method, url, task, body) {
  while (true) {
    const request = await exchange(method, url, task, body);
    if (request.status < 300) {
      return { blob: request.response, header: (name) => request.getResponseHeader(name) };
    }

    const refusal = new Refusal(await complaintOf(request), request.status);
    if (refusal.status !== UNAUTHORIZED) throw refusal;
    const newKey = await askForKey(hasKey() ? refusal.message : "");
    if (!newKey) throw refusal;
    key = newKey;
  }
}

/** @param {Answer} answer */
export async function jsonOf(answer) {
  return JSON.parse(await answer.blob.text());
}

/**
 * @param {string} path
 * @param {Query} query
 * @param {Task} task Only cancels: so small an answer has no progress to report.
 */
export async function getJson(path, query, { abort }) {
  return jsonOf(await send("GET", urlOf(path, query), { abort }));
}
