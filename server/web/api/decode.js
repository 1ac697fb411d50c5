// Samples to plot, from a file of any format.
// The server decodes it to NPY, so that the plots show what the server reads.

import { analyse } from "../analysis/analyse.js";
import { formatBySignature, formatOf, isArchive } from "./format.js";
import { jsonOf, send, urlOf } from "./http.js";

/** @import { Signal } from "../analysis/worker.js" */
/** @import { Call, Outcome } from "./call.js" */
/** @import { Format } from "./format.js" */
/** @import { Query, Task } from "./http.js" */
/**
 * @typedef {object} Input A file that has been read.
 * @property {File} file
 * @property {Query} reading The parameters that it was read with.
 * @property {Format} [format] The format in which the server answers it by default.
 * @property {string | null} [rate]
 * @property {Signal} [signal] Missing where it cannot be plotted.
 * @property {number} [axis] Time's.
 * @property {string[]} [names] Of a table's channels.
 * @property {string} [note] Why it cannot be plotted.
 */

/** Browsers hold little more than this in one array. */
const MAX_BYTES = 2 ** 30;
const STILL_RUNS = "You can still run the operation and download the result.";
const TOO_LARGE = `Signals past 1 GiB are not plotted. ${STILL_RUNS}`;
const ARCHIVE = `The clips of an archive are not plotted. ${STILL_RUNS}`;
/** A cell of CSV, with the separator after it. */
const CELL = /(?:"(?<quoted>(?:[^"]|"")*)"|(?<plain>[^,\n]*))[,\n]/g;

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
 * The last `count` names in the header of a table of one row, as the server writes it.
 * @param {string} table
 * @param {number} count
 */
function columnNames(table, count) {
  // A quoted name may hold line breaks, so the header is all that comes before the last line.
  const lastLine = table.lastIndexOf("\n", table.length - 2) + 1;
  const cells = [...table.slice(0, lastLine).matchAll(CELL)].slice(-count);
  return cells.map(({ groups = {} }) => groups.quoted?.replaceAll('""', '"') ?? groups.plain);
}

/**
 * What an array does not tell. One sample in the default format gives that format, a table's
 * header, and the time axis where a field of the JSON has set it.
 * @param {Input & { signal: Signal }} input
 * @param {Blob} npy The input's samples.
 * @param {Task} task
 * @returns {Promise<Partial<Input>>}
 */
async function probe({ file, reading, signal }, npy, task) {
  if (signal.samples === 0) return {};
  const answer = await send("POST", urlOf("v1/resample", { ...reading, length: "1" }), task, file);
  const format = formatOf(answer);

  if (format.name === "csv") {
    return { format, names: columnNames(await answer.blob.text(), signal.channels) };
  }
  if (format.name === "json" && !reading.axis) {
    // Time is the axis that has shrunk to one sample.
    const { shape } = await jsonOf(answer);
    const inputShape = [signal.samples, ...signal.channelShape];
    const axis = inputShape.findIndex((length, index) => length !== shape[index]);
    if (axis > 0) return { format, axis, signal: await analyse("load", npy, axis) };
  }
  return { format };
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
  const answer = await toNpy(file, reading, task);
  const answerFormat = formatOf(answer);
  if (answerFormat.name !== "npy") return { ...unplotted, format: answerFormat, note: ARCHIVE };
  if (answer.blob.size > MAX_BYTES) return { ...unplotted, note: TOO_LARGE };

  task.progress?.("analysing");
  const axis = Number(reading.axis ?? 0);
  const signal = await analyse("load", answer.blob, axis);
  const input = { file, reading, format, rate: answer.header("Polyrate-Rate"), signal, axis };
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
  }

  const npy = format.name === "npy" ? blob : (await toNpy(blob, reading, task)).blob;
  task.progress?.("analysing");
  return analyse("load", npy, axis);
}
