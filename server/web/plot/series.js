// Our series as uPlot's. A curve is one series of uPlot's, and an envelope two: `y`, then `top`.

import uPlot from "../vendor/uplot/uPlot.esm.js";
import { spacingOf } from "./figure.js";
import { colour } from "./palette.js";

/** @import { Series } from "./figure.js" */

/** Samples get dots once they are this many pixels apart. */
const DOT_SPACING = 7;
const DOT_SIZE = 5.2;
const LINE_WIDTH = 1.4;
/** An envelope is at least this many pixels thick, so that a constant shows. */
const ENVELOPE_THICKNESS = 1.2;
/** uPlot's `JoinNullMode.Expand`: a gap stays whole where another series has points within it. */
const EXPAND_GAPS = 2;

/**
 * The arrays of values that uPlot gets for a series.
 * @param {Series} series
 */
export function edgesOf({ y, top }) {
  return top ? [y, top] : [y];
}

/**
 * One table for series at different rates. uPlot takes null for a gap, and leaves undefined where
 * a series has no point.
 * @param {Series[]} allSeries
 */
export function alignedData(allSeries) {
  /** @param {Float64Array} values */
  const withGaps = (values) =>
    Array.from(values, (value) => (Number.isFinite(value) ? value : null));
  /** @type {uPlot.AlignedData[]} */
  const tables = allSeries.map((series) => [series.x, ...edgesOf(series).map(withGaps)]);
  const nullModes = tables.map((table) => table.map(() => EXPAND_GAPS));
  return uPlot.join(tables, nullModes);
}

/**
 * The CSS pixels between neighbouring points.
 * @param {uPlot} chart
 * @param {Series} series
 */
export function pixelSpacing(chart, series) {
  const { min = 0, max = 1 } = chart.scales.x;
  return (spacingOf(series) / (max - min)) * (chart.bbox.width / devicePixelRatio);
}

/**
 * @param {Series} series
 * @param {number} spacing Of its points, in pixels.
 */
function lineWidth(series, spacing) {
  // Browsers draw hairlines many times faster, which counts where the points are dense.
  const isDense = spacing < (series.isSampled ? 1 : 0.1);
  if (isDense) return 1 / devicePixelRatio;
  return series.isSampled && spacing >= DOT_SPACING ? 1 : LINE_WIDTH;
}

/**
 * Draws a rectangle for each column of an envelope. uPlot's bands would lose a column that stands
 * alone between two gaps, and a browser fills rectangles faster than one path of them all.
 * @param {uPlot} chart
 * @param {Series} series
 */
export function drawEnvelope(chart, series) {
  const { ctx, bbox } = chart;
  const { x, y, top = y } = series;
  const halfColumn = x.length > 1 ? spacingOf(series) / 2 : 0;
  const thickness = ENVELOPE_THICKNESS * devicePixelRatio;
  // Edges on whole pixels of the canvas leave no seams between the columns.
  const toX = (/** @type {number} */ value) => Math.round(chart.valToPos(value, "x", true));
  const toY = (/** @type {number} */ value) => chart.valToPos(value, "y", true);

  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  ctx.fillStyle = colour(series.colour);

  let left = toX(x[0] - halfColumn);
  for (let column = 0; column < x.length; column++) {
    const right = toX(x[column] + halfColumn);
    const upper = toY(top[column]) - thickness / 2;
    const lower = toY(y[column]) + thickness / 2;
    // A canvas ignores a rectangle with NaN in it.
    ctx.fillRect(left, upper, Math.max(right - left, 1), lower - upper);
    left = right;
  }
  ctx.restore();
}

/**
 * uPlot's options for a series, one for each of its edges.
 * @param {() => Series} current Gives the series as it is at each drawing.
 * @returns {uPlot.Series[]}
 */
export function seriesOptions(current) {
  if (current().top) {
    // The edges only count for the y range and the cursor: `drawEnvelope` draws them.
    const edge = { points: { show: false }, paths: () => null };
    return [edge, edge];
  }

  const paint = () => colour(current().colour);
  const line = /** @type {uPlot.Series.PathBuilder} */ (uPlot.paths.linear?.());
  /** @type {uPlot.Series} */
  const curve = {
    stroke: paint,
    pxAlign: false,
    paths(chart, index, first, last) {
      chart.series[index].width = lineWidth(current(), pixelSpacing(chart, current()));
      return line(chart, index, first, last);
    },
    points: {
      show: (chart) =>
        Boolean(current().isSampled) && pixelSpacing(chart, current()) >= DOT_SPACING,
      size: DOT_SIZE,
      width: 0,
      fill: paint,
    },
  };
  return [curve];
}
