// The part of a plot's x axis that is in view, and how far it may zoom and move.

import { clamp } from "../units.js";
import { spanOf } from "./figure.js";

/** @import { Range } from "./figure.js" */

export class Viewport {
  /** @type {Range} */
  range = { min: 0, max: 1 };
  /** @type {Range} */
  #limits = { min: 0, max: 1 };
  #minSpan = 0;
  #onChange;

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.#onChange = onChange;
  }

  /**
   * A view that showed everything still does, and one that was zoomed in stays where it is.
   * @param {Range} limits
   * @param {number} minSpan
   */
  setLimits(limits, minSpan) {
    const showedAll = this.range.min <= this.#limits.min && this.range.max >= this.#limits.max;
    const wanted = showedAll ? limits : this.range;
    this.#limits = limits;
    this.#minSpan = minSpan;
    this.#set(wanted.min, spanOf(wanted));
  }

  /**
   * Says whether the view changed.
   * @param {number} factor Multiplies the span.
   * @param {number} anchor The point that stays in place, as a fraction of the view.
   */
  zoom(factor, anchor) {
    const span = spanOf(this.range);
    const wanted = Math.max(span * factor, this.#minSpan);
    return this.#set(this.range.min + clamp(anchor, 0, 1) * (span - wanted), wanted);
  }

  /** @param {number} distance As a fraction of the view. */
  move(distance) {
    const span = spanOf(this.range);
    this.#set(this.range.min + distance * span, span);
  }

  showAll() {
    this.#set(this.#limits.min, Infinity);
  }

  /**
   * Takes the nearest view within the limits, and says whether that is a change.
   * @param {number} start
   * @param {number} span
   */
  #set(start, span) {
    const limits = this.#limits;
    const min = clamp(start, limits.min, limits.max - span);
    const max = span >= spanOf(limits) ? limits.max : min + span;
    if (min === this.range.min && max === this.range.max) return false;

    this.range = { min, max };
    this.#onChange();
    return true;
  }
}
