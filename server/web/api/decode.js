// Samples to plot, from a file of any format.
// The server decodes it to NPY, so that the plots show what the server reads.

import { analyse } from "../analysis/analyse.js";
import { formatBySignature, formatOf, isArchive } from "./format.js";
import { jsonOf, Refusal, send, urlOf } from "./http.js";
import { isTable, readTable } from "./table.js";

/** @import { Signal } from "../analysis/worker.js" */
/** @import { Call, Outcome } from "./call.js" */
/** @import { Format } from "./format.js" */
/** @import { Answer, Query, Task } from "./http.js" */
/** @import { Preview } from "./table.js" */
/**
 * @typedef {object} Input A file that has been read.
 * @property {File} file
 * @property {Query} reading The parameters that it was read with.
 * @property {Format} [format] The format in which the server answers it by default.
 * @property {string | null} [rate]
 * @property {Signal} [signal] Missing where it cannot be plotted.
 * @property {number} [axis] Time's.
 * @property {string[]} [names] Of a table's channels.
 * @property {Preview} [preview] Of a table.
 * @property {string[]} [notes] What the reader has decided.
 * @property {Query} [grid] For uneven times: the parameters that put them on the grid of `signal`.
 * @property {string} [note] Why it cannot be plotted as it is.
 */

/** Browsers hold little more than this in one array. */
const MAX_BYTES = 2 ** 30;
const STILL_RUNS = "You can still run the operation and download the result.";
const TOO_LARGE = `Signals past 1 GiB are not plotted. ${STILL_RUNS}`;
const ARCHIVE = `The clips of an archive are not plotted. ${STILL_RUNS}`;
/** The refusal of uneven times offers the rate that they mostly have. */
const OFFERED_RATE = /uneven.*`rate=(?<rate>[\d.]+)`/;

/**
 * Keeping every sample changes nothing but the format.
 * @param {Blob} blob
 * @param {Query} reading
 * @param {Task} task
 */
function toNpy(blob, reading, task) {
  const query = { factor: "1", ...reading, format: "npy" };
  return send("POST", urlOf("v1/downsample", query), task, blob);
}

/**
 * The input as NPY. Uneven times are put on a grid at their own rate, with their gaps left empty.
 * @param {File} file
 * @param {Query} reading
 * @param {Task} task
 * @returns {Promise<{ answer: Answer, grid?: Query }>}
 */
async function decodeInput(file, reading, task) {
  try {
    return { answer: await toNpy(file, reading, task) };
  } catch (error) {
    const offered = error instanceof Refusal && error.message.match(OFFERED_RATE)?.groups?.rate;
    if (!offered) throw error;

    const grid = { rate: reading.input_rate ?? offered, gaps: "nan" };
    const query = { ...reading, ...grid, format: "npy" };
    return { answer: await send("POST", urlOf("v1/resample", query), task, file), grid };
  }
}

/**
 * The note for a refusal that only says that the samples cannot be shown as they are.
 * @param {unknown} error
 */
function whyUnplotted(error) {
  const message = error instanceof Refusal ? error.message : "";
  if (message.includes("answered in kind")) return ARCHIVE;
  return message.includes("uneven") ? `The input is not plotted: ${message}` : undefined;
}

/**
 * What an array does not tell. One sample in the default format gives that format, the
 * reader's notes, and the time axis where a field of the JSON has set it.
 * @param {Input & { signal: Signal }} input
 * @param {Blob} npy The input's samples.
 * @param {Task} task
 * @returns {Promise<Partial<Input>>}
 */
async function probe({ file, reading, signal, grid }, npy, task) {
  if (signal.samples === 0) return {};
  const query = { ...reading, ...(grid ?? { length: "1" }) };
  const answer = await send("POST", urlOf("v1/resample", query), task, file);
  const format = formatOf(answer);

  if (isTable(format)) {
    return { format, ...(await readTable({ file, reading, grid }, signal, task)) };
  }
  if (format.name === "json" && !reading.axis) {
    // Time is the axis that has shrunk to one sample.
    const { shape } = await jsonOf(answer);
    const inputShape = [signal.samples, ...signal.channelShape];
    const axis = inputShape.findIndex((length, index) => length !== shape[index]);
    if (axis > 0) return { format, axis, signal: await analyse("load", npy, axis) };
  }
  return { format, notes: JSON.parse(answer.header("Polyrate-Notes") ?? "[]") };
}

/**
 * @param {File} file
 * @param {Query} reading
 * @param {Task} task
 * @returns {Promise<Input>}
 */
export async function readInput(file, reading, task) {
  const format = await formatBySignature(file);
  const unplotted = { file, reading, format };
  // Headerless samples may start in any way.
  if (!reading.input_dtype && (await isArchive(file))) return { ...unplotted, note: ARCHIVE };
  if (file.size > MAX_BYTES) return { ...unplotted, note: TOO_LARGE };

  // An archive is answered in kind, whatever format is asked for.
  let decoded;
  try {
    decoded = await decodeInput(file, reading, task);
  } catch (error) {
    const note = whyUnplotted(error);
    if (!note) throw error;
    return { ...unplotted, note };
  }
  const { answer, grid } = decoded;
  const answerFormat = formatOf(answer);
  if (answerFormat.name !== "npy") return { ...unplotted, format: answerFormat, note: ARCHIVE };
  if (answer.blob.size > MAX_BYTES) return { ...unplotted, note: TOO_LARGE };

  task.progress?.("analysing");
  const axis = Number(reading.axis ?? 0);
  const signal = await analyse("load", answer.blob, axis);
  const rate = answer.header("Polyrate-Rate");
  const note = grid && `The input's times are uneven. It is shown on a grid of ${rate} Hz.`;
  const input = { file, reading, format, rate, signal, axis, grid, note };
  if (format) return input;
  return { ...input, ...(await probe(input, answer.blob, task)) };
}

/**
 * The samples of the very bytes that the user downloads.
 * @param {Outcome} outcome
 * @param {Call} call The one that it answers.
 * @param {Input} input
 * @param {Task} task
 * @returns {Promise<Signal | undefined>}
 */
export async function readOutput({ blob, format, dtype }, call, input, task) {
  if (!input.signal) return undefined;
  if (blob.size > MAX_BYTES) throw new Error(TOO_LARGE);

  // Arrays keep the input's axes, unless only time is left. Every other format has time first.
  const isMono = call.parameters.mono === "true";
  const isArray = format.name === "npy" || format.name === "json";
  const axis = isArray && !isMono ? (input.axis ?? 0) : 0;

  /** @type {Query} */
  const reading = { axis: `${axis}` };
  if (format.name === "raw") {
    reading.input_dtype = `${dtype}`;
    reading.channels = isMono ? "1" : `${input.signal.channels}`;
  }
  // The server writes the time column first, wherever the input had it.
  const timeColumn = input.reading.time_column;
  if (format.name === "csv" && timeColumn) {
    reading.time_column = timeColumn === "none" ? "none" : "1";
  } else if (isTable(format) && timeColumn && format.name === input.format?.name) {
    reading.time_column = timeColumn;
  }
  // A column of text that was held is left out of the plot, as it is of the input's.
  const heldText = input.preview?.textColumns ?? [];
  if (format.name === "csv" && heldText.length > 0 && !isMono) reading.hold = heldText.join(",");

  const npy = format.name === "npy" ? blob : (await toNpy(blob, reading, task)).blob;
  task.progress?.("analysing");
  return analyse("load", npy, axis);
}
