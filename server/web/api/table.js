// What the server's reader finds in a table: its first rows, its channels' names and its notes.

import { send, urlOf } from "./http.js";

/** @import { Signal } from "../analysis/worker.js" */
/** @import { Format } from "./format.js" */
/** @import { Query, Task } from "./http.js" */
/**
 * @typedef {object} Preview The top of a table, as it has been read.
 * @property {string[]} header Empty if it has none.
 * @property {string[][]} rows
 * @property {number} timeColumns How many of the first columns are times.
 * @property {number[]} textColumns The numbers from 1 of those that hold text.
 */
/**
 * @typedef {object} TableSource
 * @property {File} file
 * @property {Query} reading
 * @property {Query} [grid] The parameters that put uneven times on a grid.
 */

const TABLES = ["csv", "parquet", "arrow", "arrows"];
const PREVIEW_ROWS = 3;
/** Enough for the header and those rows, of all but the widest tables. */
const PREVIEW_BYTES = 2 ** 20;
/** A cell of CSV, with the separator after it. A quoted one may hold line breaks. */
const CELL = /(?:"(?<quoted>(?:[^"]|"")*)"|(?<plain>[^,\n]*))(?<end>[,\n])/g;

/** @param {Format} format */
export function isTable({ name }) {
  return TABLES.includes(name);
}

/**
 * The rows of a table as the server writes it.
 * @param {string} text
 */
function parse(text) {
  /** @type {string[][]} */
  const rows = [[]];
  for (const { groups = {} } of text.matchAll(CELL)) {
    rows.at(-1)?.push(groups.quoted?.replaceAll('""', '"') ?? groups.plain);
    if (groups.end === "\n") rows.push([]);
  }
  return rows.slice(0, -1);
}

/**
 * The first `count` rows: unchanged, or on the grid.
 * @param {TableSource} source
 * @param {number} count
 * @param {Task} task
 */
async function fetchTop({ file, reading, grid }, count, task) {
  // Uneven times take no `length`, so all their rows come. Each begins with its time.
  const query = { ...reading, ...(grid ?? { length: `${count}`, up: "1" }), format: "csv" };
  const answer = await send("POST", urlOf("v1/resample", query), task, file);
  const lines = parse(await (grid ? answer.blob.slice(0, PREVIEW_BYTES) : answer.blob).text());
  const hasHeader = grid ? !/^-?\d/.test(lines[0]?.[0]) : lines.length > count;
  const header = hasHeader ? (lines.shift() ?? []) : [];
  return {
    header,
    rows: lines.slice(0, count),
    /** @type {string[]} */
    notes: JSON.parse(answer.header("Polyrate-Notes") ?? "[]"),
  };
}

/**
 * @param {TableSource} source
 * @param {Signal} signal Its numbers.
 * @param {Task} task
 */
export async function readTable(source, signal, task) {
  const { reading } = source;
  const count = Math.min(PREVIEW_ROWS, signal.samples);
  const { header, rows, notes } = await fetchTop(source, count, task);

  // Only what is held can be text, and with nothing held it is left out.
  let numeric = header;
  if (notes.length > 0 || reading.hold) {
    try {
      const unheld = { ...source, reading: { ...reading, hold: "none" } };
      numeric = (await fetchTop(unheld, 1, task)).header;
    } catch {
      // Text that only `hold` lets through is refused without it.
      const held = reading.hold?.split(",").map((name) => name.trim()) ?? [];
      numeric = header.filter((name) => !held.includes(name));
    }
  }

  const textColumns = header.flatMap((name, index) => (numeric.includes(name) ? [] : [index + 1]));
  const timeColumns = Math.max(0, (rows[0]?.length ?? 0) - textColumns.length - signal.channels);
  /** @type {Preview} */
  const preview = { header, rows, timeColumns, textColumns };
  return { names: numeric.slice(-signal.channels), preview, notes };
}
