// A waveform at any zoom: its samples, or the least and the greatest sample of each column.

/** @import { Range } from "../plot/figure.js" */
/** @import { Component } from "./npy.js" */
/** @typedef {{ mins: Float64Array, maxes: Float64Array }} Summary The extremes of each block. */

/** The extremes of blocks this long are kept, so that a wide view need not read all samples. */
const BLOCK = 256;
/** With no more samples than this in a column, the samples themselves are drawn. */
const MAX_SAMPLES_DRAWN = 3;

/** @type {WeakMap<Component, Summary>} */
const summaries = new WeakMap();

/**
 * The extremes of the finite samples from `first` up to `end`. With none, `min` is above `max`.
 * @param {Component} component
 * @param {number} first
 * @param {number} end
 * @returns {Range}
 */
function scan(component, first, end) {
  let min = Infinity;
  let max = -Infinity;
  for (let index = first; index < end; index++) {
    const value = component.at(index);
    if (value < min && value > -Infinity) min = value;
    if (value > max && value < Infinity) max = value;
  }
  return { min, max };
}

/** @param {Component} component */
function summaryOf(component) {
  const known = summaries.get(component);
  if (known) return known;

  const blocks = Math.floor(component.length / BLOCK);
  const summary = { mins: new Float64Array(blocks), maxes: new Float64Array(blocks) };
  for (let block = 0; block < blocks; block++) {
    const { min, max } = scan(component, block * BLOCK, (block + 1) * BLOCK);
    summary.mins[block] = min;
    summary.maxes[block] = max;
  }
  summaries.set(component, summary);
  return summary;
}

/**
 * As `scan`, but takes whole blocks from the summary.
 * @param {Component} component
 * @param {number} first
 * @param {number} end
 * @returns {Range}
 */
function extremes(component, first, end) {
  const firstBlock = Math.ceil(first / BLOCK);
  const endBlock = Math.floor(end / BLOCK);
  if (firstBlock >= endBlock) return scan(component, first, end);

  const head = scan(component, first, firstBlock * BLOCK);
  const tail = scan(component, endBlock * BLOCK, end);
  let min = Math.min(head.min, tail.min);
  let max = Math.max(head.max, tail.max);

  const { mins, maxes } = summaryOf(component);
  for (let block = firstBlock; block < endBlock; block++) {
    min = Math.min(min, mins[block]);
    max = Math.max(max, maxes[block]);
  }
  return { min, max };
}

/**
 * Columns that reach from `y` up to `top`, or the samples `y` if they are few. `x` is in samples.
 * @param {Component} component
 * @param {Range} range In samples. It may reach past the ends.
 * @param {number} maxColumns
 * @returns {{ x: Float64Array, y: Float64Array, top?: Float64Array }}
 */
export function envelope(component, range, maxColumns) {
  const first = Math.max(0, Math.floor(range.min));
  const end = Math.max(first, Math.min(component.length, Math.ceil(range.max) + 1));
  const columnWidth = Math.ceil((range.max - range.min) / maxColumns);
  if (columnWidth <= MAX_SAMPLES_DRAWN) {
    const x = Float64Array.from({ length: end - first }, (_, index) => first + index);
    return { x, y: x.map((sample) => component.at(sample)) };
  }

  // Columns start at multiples of their width, so that the picture does not shimmer as it moves.
  const start = first - (first % columnWidth);
  const columns = Math.ceil((end - start) / columnWidth);
  const x = new Float64Array(columns);
  const y = new Float64Array(columns).fill(NaN);
  const top = new Float64Array(columns).fill(NaN);
  for (let column = 0; column < columns; column++) {
    const left = start + column * columnWidth;
    // One sample is shared with the next column, which joins the two.
    const right = Math.min(component.length, left + columnWidth + 1);
    x[column] = (left + right - 1) / 2;

    const { min, max } = extremes(component, left, right);
    if (min <= max) {
      y[column] = min;
      top[column] = max;
    }
  }
  return { x, y, top };
}
