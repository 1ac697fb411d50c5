// Plans and runs an operation: directly, or as a job where it is long enough to need progress.

import { formatOf } from "./format.js";
import { getJson, jsonOf, Refusal, send, urlOf } from "./http.js";

/** @import { Signal } from "../analysis/worker.js" */
/** @import { Format } from "./format.js" */
/** @import { Answer, Query, Task } from "./http.js" */
/** @typedef {{ op: string, parameters: Query }} Call */
/** @typedef {{ kind: string, taps_per_output: number }} Stage */
/**
 * @typedef {object} Plan As `/v1/plan` gives it.
 * @property {number} up
 * @property {number} down
 * @property {number | null} reach
 * @property {number} multiply_adds
 * @property {Stage[]} stages
 * @property {{ frequency: number[], gain_db: (number | null)[] } | null} response
 */
/**
 * @typedef {object} Outcome The server's answer to a call.
 * @property {Blob} blob
 * @property {Format} format
 * @property {string} backend
 * @property {string | null} rate
 * @property {string | null} dtype
 * @property {number} clipped
 * @property {string[]} notes What the user should know about it.
 * @property {number} compute In seconds, on the server.
 * @property {number} roundTrip In seconds.
 */

/** The parameters that say how to read a file. */
export const READING = [
  "input_rate",
  "axis",
  "input_dtype",
  "channels",
  "time_column",
  "skip_rows",
  "header_rows",
  "columns",
  "hold",
  "truncated",
  "include",
  "exclude",
  "on_error",
];

/** A job costs a trip through the store, which only this many multiply-adds repay. */
const LONG_WORK = 2e10;
/** The same in bytes, for an input that has no plan. */
const LONG_INPUT = 64e6;
const POLL_MS = 150;
/** The statuses of a store that cannot take a job: too large, busy and unavailable. */
const STORE_REFUSALS = [413, 429, 503];
/** A rate with fewer characters than this was not rounded to fit a float. */
const ROUNDED_RATE_LENGTH = 16;
const MAX_DENOMINATOR = 1e9;

/**
 * A rate with no exact decimal, such as one sample a minute, comes rounded, and would plan another
 * ratio. The convergents of its continued fraction find it again.
 * @param {string} text
 */
function exactRate(text) {
  if (text.length < ROUNDED_RATE_LENGTH) return text;

  const rate = Number(text);
  let previous = { up: 0, down: 1 };
  let current = { up: 1, down: 0 };
  let remainder = rate;
  while (current.down < MAX_DENOMINATOR) {
    const term = Math.floor(remainder);
    const next = { up: term * current.up + previous.up, down: term * current.down + previous.down };
    if (next.up / next.down === rate) return `${next.up}/${next.down}`;

    previous = current;
    current = next;
    remainder = 1 / (remainder - term);
  }
  return text;
}

/**
 * Gives nothing where the input's length is unknown.
 * @param {Call} call
 * @param {{ signal?: Signal, rate?: string | null, reading: Query }} input
 * @param {Task} task
 * @returns {Promise<Plan | undefined>}
 */
export async function fetchPlan({ op, parameters }, { signal, rate, reading }, task) {
  if (!signal) return undefined;

  // What was read takes the place of the parameters that say how to read.
  /** @type {Query} */
  const query = { op, ...parameters };
  for (const name of READING) delete query[name];
  query.samples = `${signal.samples}`;
  query.channels = `${signal.channels}`;
  query.input_dtype = signal.dtype;
  if (rate) query.input_rate = reading.input_rate ?? exactRate(rate);
  return getJson("v1/plan", query, task);
}

/**
 * Gives nothing if the store cannot take the job.
 * @param {Call} call
 * @param {Blob} file
 * @param {Task} task
 */
async function submitJob({ op, parameters }, file, task) {
  try {
    return await jsonOf(await send("POST", urlOf("v1/jobs", { op, ...parameters }), task, file));
  } catch (error) {
    if (error instanceof Refusal && STORE_REFUSALS.includes(error.status)) return undefined;
    throw error;
  }
}

/**
 * Waits for a job, fetches its result and removes it.
 * @param {{ id: string, state: string, progress: number }} submitted
 * @param {Task} task
 */
async function finishJob(submitted, task) {
  const path = `v1/jobs/${submitted.id}`;
  try {
    let job = submitted;
    while (job.state === "queued" || job.state === "running") {
      task.progress?.(job.state === "queued" ? "queued" : "computing", job.progress);
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
      job = await getJson(path, {}, task);
    }
    return await send("GET", urlOf(`${path}/result`), task);
  } finally {
    // This also cancels it. Should it fail, the job expires by itself.
    send("DELETE", urlOf(path), {}).catch(console.warn);
  }
}

/** @param {Answer} answer */
function computeSeconds(answer) {
  const milliseconds = answer.header("Server-Timing")?.match(/compute;dur=([\d.]+)/)?.[1];
  return Number(milliseconds) / 1000;
}

/**
 * @param {Call} call
 * @param {Blob} file
 * @param {Plan | undefined} plan
 * @param {Task} task
 * @returns {Promise<Outcome>}
 */
export async function run(call, file, plan, task) {
  const began = performance.now();
  const isLong = plan ? plan.multiply_adds >= LONG_WORK : file.size >= LONG_INPUT;
  const job = isLong ? await submitJob(call, file, task) : undefined;
  const answer = job
    ? await finishJob(job, task)
    : await send("POST", urlOf(`v1/${call.op}`, call.parameters), task, file);

  return {
    blob: answer.blob,
    format: formatOf(answer),
    backend: answer.header("Polyrate-Backend") ?? "unknown",
    rate: answer.header("Polyrate-Rate"),
    dtype: answer.header("Polyrate-Dtype"),
    clipped: Number(answer.header("Polyrate-Clipped")),
    notes: JSON.parse(answer.header("Polyrate-Notes") ?? "[]"),
    compute: computeSeconds(answer),
    roundTrip: (performance.now() - began) / 1000,
  };
}
