// What a plot shows, as plain data: lanes of series, stacked over one x axis.

/**
 * @typedef {object} Range
 * @property {number} min
 * @property {number} max
 */
/**
 * @typedef {object} Series A curve through points, or an envelope. NaN is a gap.
 * @property {string} name
 * @property {string} colour The name of a CSS variable.
 * @property {Float64Array} x Rising, and evenly spaced.
 * @property {Float64Array} y
 * @property {Float64Array} [top] Makes it an envelope: columns that reach from `y` up to this.
 * @property {boolean} [isSampled] Whether its points are samples, and so get dots where they fit.
 */
/**
 * @typedef {object} Lane Series that share a y scale.
 * @property {string} [name]
 * @property {Series[]} series
 */
/**
 * @typedef {object} Marker A labelled vertical line.
 * @property {number} x
 * @property {string} label
 */
/**
 * @typedef {object} Axis
 * @property {string} name
 * @property {string} unit
 */
/**
 * @typedef {object} Figure
 * @property {Axis} x
 * @property {Axis} y
 * @property {Lane[]} lanes
 * @property {Marker[]} [markers]
 * @property {number} [depth] The most that the y axis reaches below the highest value.
 */

/** @param {Range} range */
export function spanOf(range) {
  return range.max - range.min;
}

/**
 * The distance along x between neighbouring points. A single point has no neighbour.
 * @param {Series} series
 */
export function spacingOf({ x }) {
  return x.length > 1 ? x[1] - x[0] : Infinity;
}

/** @param {Axis} axis */
export function titleOf({ name, unit }) {
  return unit ? `${name} (${unit})` : name;
}
