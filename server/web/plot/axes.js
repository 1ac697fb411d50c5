// The ranges and the ticks of the axes. Sizes are in CSS pixels.

import { prefixed } from "../units.js";
import { titleOf } from "./figure.js";
import { ticks } from "./ticks.js";

/** @import { Axis, Range } from "./figure.js" */
/** @import { Tick } from "./ticks.js" */

export const FONT_SIZE = 11;
/** The labels are in a monospaced font, whose characters are about 0.6 em wide. */
const CHARACTER_WIDTH = 0.61 * FONT_SIZE;
/** The room that a label of the x axis needs beside its text. */
const X_LABEL_GAP = 24;
const Y_TICK_PITCH = 28;
/** The room above and below the values, as a fraction of their range. */
const Y_MARGIN = 0.08;
/** Values that differ by less than this fraction differ only by rounding. */
const FLAT = 1e-12;

/**
 * The width of the widest label.
 * @param {Tick[]} marks
 */
export function labelWidth(marks) {
  return CHARACTER_WIDTH * Math.max(0, ...marks.map(({ label }) => label.length));
}

/**
 * The title and the ticks of the x axis, in the multiple of its unit that suits the view.
 * @param {Axis} axis
 * @param {Range} view
 * @param {number} width
 */
export function xScale(axis, view, width) {
  // Frequencies change to kHz only from 2 kHz on, so that an axis up to 1000 Hz has whole numbers.
  const largest = Math.max(Math.abs(view.min), Math.abs(view.max));
  const { factor, unit } = prefixed(axis.unit === "s" ? largest : largest / 2, axis.unit);
  const range = { min: view.min / factor, max: view.max / factor };

  // The densest ticks have the longest labels, which give the room that each tick needs.
  const densest = ticks(range, width / (2 * X_LABEL_GAP));
  const pitch = Math.max(labelWidth(densest), X_LABEL_GAP) + X_LABEL_GAP;
  const marks = ticks(range, width / pitch);
  return {
    title: titleOf({ name: axis.name, unit }),
    ticks: marks.map(({ value, label }) => ({ value: value * factor, label })),
  };
}

/**
 * The range of a y axis for values from `least` to `greatest`.
 * @param {number} least
 * @param {number} greatest
 * @param {number} depth The most that the axis reaches below `greatest`.
 * @returns {Range}
 */
export function yRange(least, greatest, depth) {
  const lowest = Math.max(least, greatest - depth);
  const isFlat = greatest - lowest <= FLAT * Math.abs(greatest);
  const margin = isFlat ? Math.abs(greatest) / 10 || 1 : (greatest - lowest) * Y_MARGIN;
  return { min: lowest - margin, max: greatest + margin };
}

/**
 * @param {Range} range
 * @param {number} height
 */
export function yTicks(range, height) {
  let marks = ticks(range, height / Y_TICK_PITCH);
  // A lane can be so low that a coarse step leaves one tick, which gives no scale.
  for (let maxCount = 3; marks.length < 2 && maxCount <= 6; maxCount++) {
    marks = ticks(range, maxCount);
  }
  return marks;
}
