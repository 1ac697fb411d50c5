// One lane of a figure, drawn by one uPlot chart. Sizes are in CSS pixels.

import { make } from "../dom.js";
import uPlot from "../vendor/uplot/uPlot.esm.js";
import { labelWidth, yRange, yTicks } from "./axes.js";
import { axisFont, colour } from "./palette.js";
import { alignedData, drawEnvelope, edgesOf, pixelSpacing, seriesOptions } from "./series.js";

/** @import { Lane, Marker, Range, Series } from "./figure.js" */
/** @import { Tick } from "./ticks.js" */
/**
 * @typedef {object} Frame What a lane is drawn in.
 * @property {number} width
 * @property {number} height Without the x axis.
 * @property {number} yAxisWidth The same in all lanes, so that they line up.
 * @property {Range} view
 * @property {{ title: string, ticks: Tick[] }} xScale
 * @property {number} depth
 * @property {Marker[]} markers
 */
/**
 * @typedef {object} Reading The point of a series that is nearest to the cursor.
 * @property {string} name
 * @property {number[]} values Its value, or the least and the greatest of an envelope's column.
 */

/** Leaves room for the label of a tick at the very end of an axis. */
export const PADDING = { top: 6, right: 14, bottom: 3 };
/** The heights of the x axis's labels and of its title, which the lowest lane has. */
const X_LABELS_HEIGHT = 16;
const X_TITLE_HEIGHT = 17;
export const X_AXIS_HEIGHT = X_LABELS_HEIGHT + X_TITLE_HEIGHT;
/** Where uPlot keeps a cursor that is hidden. */
const NO_CURSOR = { left: -10, top: -10 };

/**
 * The options of an axis whose ticks are our own.
 * @param {(chart: uPlot) => Tick[]} ticksOf
 * @returns {uPlot.Axis}
 */
function axisOptions(ticksOf) {
  return {
    // uPlot draws an axis only if one of its steps fits. This one always does, and is not used.
    incrs: [10],
    space: 0,
    splits: (chart) => ticksOf(chart).map(({ value }) => value),
    values: (chart) => ticksOf(chart).map(({ label }) => label),
    font: axisFont(),
    labelFont: axisFont(),
    stroke: () => colour("quiet"),
    grid: { stroke: () => colour("grid"), width: 1 },
    ticks: { show: false },
    gap: 6,
  };
}

/** @param {uPlot} chart */
function fillBackground({ ctx, bbox }) {
  ctx.save();
  ctx.fillStyle = colour("well");
  ctx.fillRect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.restore();
}

export class LaneChart {
  #chart;
  #lane;
  #frame;
  #isLowest;
  /** Holds the lane's name and its markers, over the canvas. */
  #overlay = make("div", {});

  /**
   * Later lanes must have series of the same kinds as `lane`.
   * @param {HTMLElement} parent
   * @param {Lane} lane
   * @param {Frame} frame
   * @param {{ isLowest: boolean }} place The lowest lane labels the x axis for all.
   */
  constructor(parent, lane, frame, { isLowest }) {
    this.#lane = lane;
    this.#frame = frame;
    this.#isLowest = isLowest;
    this.#chart = new uPlot(this.#options(), alignedData(lane.series), parent);
    this.#chart.over.append(this.#overlay);
  }

  /** The rectangle within the axes, in the window. */
  get area() {
    return this.#chart.over.getBoundingClientRect();
  }

  /** The width that the labels of the y axis needed when it was last drawn. */
  get yLabelWidth() {
    return labelWidth(this.#yTicks(this.#chart));
  }

  /**
   * @param {Lane} lane
   * @param {Frame} frame
   */
  draw(lane, frame) {
    const hasNewData = lane !== this.#lane;
    this.#lane = lane;
    this.#frame = frame;

    const chart = this.#chart;
    const size = this.#size();
    chart.batch(() => {
      if (hasNewData) chart.setData(alignedData(lane.series), false);
      if (size.width !== chart.width || size.height !== chart.height) chart.setSize(size);
      chart.setScale("x", { ...frame.view });
      // The axes may have changed even where the scales have not.
      chart.redraw(false, true);
    });

    const name = lane.name ? [make("span", { class: "tag lane-name" }, lane.name)] : [];
    const markers = frame.markers.map((marker) => this.#markerElement(marker));
    this.#overlay.replaceChildren(...name, ...markers);
  }

  /** @param {number | undefined} x */
  setCursor(x) {
    const { min, max } = this.#frame.view;
    const isInView = x !== undefined && x >= min && x <= max;
    this.#chart.setCursor(isInView ? { left: this.#chart.valToPos(x, "x"), top: 0 } : NO_CURSOR);
  }

  /**
   * The series that have a point near the cursor.
   * @returns {Reading[]}
   */
  readCursor() {
    const { cursor, data } = this.#chart;
    const readings = [];
    // uPlot's first series is x.
    let index = 1;
    for (const series of this.#lane.series) {
      const edges = edgesOf(series).length;
      const point = cursor.idxs?.[index];
      if (typeof point === "number") {
        const values = data.slice(index, index + edges).map((edge) => edge[point] ?? NaN);
        readings.push({ name: series.name, values });
      }
      index += edges;
    }
    return readings;
  }

  destroy() {
    this.#chart.destroy();
  }

  #size() {
    const { width, height } = this.#frame;
    return { width, height: this.#isLowest ? height + X_AXIS_HEIGHT : height };
  }

  /** @param {uPlot} chart */
  #yTicks(chart) {
    const { min = 0, max = 0 } = chart.scales.y;
    return yTicks({ min, max }, this.#frame.height - PADDING.top - PADDING.bottom);
  }

  /**
   * The series that uPlot's series of this index is an edge of.
   * @param {number} index
   * @returns {Series}
   */
  #seriesAt(index) {
    return this.#lane.series.flatMap((series) => edgesOf(series).map(() => series))[index - 1];
  }

  /**
   * @param {uPlot} chart
   * @param {number} index Of the series that uPlot has just drawn.
   */
  #drawIfEnvelope(chart, index) {
    const series = this.#seriesAt(index);
    const isLastEdge = series !== this.#seriesAt(index + 1);
    if (series.top && isLastEdge) drawEnvelope(chart, series);
  }

  /** @returns {uPlot.Options} */
  #options() {
    const { series } = this.#lane;
    const xAxis = axisOptions(() => this.#frame.xScale.ticks);
    const yAxis = axisOptions((chart) => this.#yTicks(chart));
    return {
      ...this.#size(),
      padding: [PADDING.top, PADDING.right, PADDING.bottom, 0],
      series: [{}, ...series.flatMap((_, index) => seriesOptions(() => this.#lane.series[index]))],
      scales: {
        x: { time: false, auto: false, ...this.#frame.view },
        y: { range: (_, least, greatest) => this.#yLimits(least, greatest) },
      },
      axes: [
        { ...xAxis, ...this.#xAxisLabels() },
        { ...yAxis, size: () => this.#frame.yAxisWidth },
      ],
      // The plot moves the cursor itself, so that touch and playback move it too.
      cursor: {
        y: false,
        points: { show: false },
        hover: { prox: (chart, index) => pixelSpacing(chart, this.#seriesAt(index)) },
      },
      legend: { show: false },
      hooks: {
        drawClear: [fillBackground],
        drawSeries: [(chart, index) => this.#drawIfEnvelope(chart, index)],
      },
    };
  }

  /** @returns {uPlot.Axis} */
  #xAxisLabels() {
    if (!this.#isLowest) return { size: 0, values: () => [] };
    return {
      size: X_LABELS_HEIGHT,
      label: () => this.#frame.xScale.title,
      labelSize: X_TITLE_HEIGHT,
      labelGap: 5,
      values: (chart) => {
        // A label that the edge would cut off is left out.
        const fits = (/** @type {Tick} */ tick) =>
          this.#frame.yAxisWidth + chart.valToPos(tick.value, "x") + labelWidth([tick]) / 2 <=
          this.#frame.width;
        return this.#frame.xScale.ticks.map((tick) => (fits(tick) ? tick.label : null));
      },
    };
  }

  /**
   * @param {number | null} least Of the values in view, or null if there are none.
   * @param {number | null} greatest
   * @returns {uPlot.Range.MinMax}
   */
  #yLimits(least, greatest) {
    const { min, max } = yRange(least ?? 0, greatest ?? 0, this.#frame.depth);
    return [min, max];
  }

  /** @param {Marker} marker */
  #markerElement({ x, label }) {
    const { min, max } = this.#frame.view;
    const left = Math.round(this.#chart.valToPos(x, "x"));
    const hasRoomOnLeft = left > labelWidth([{ value: x, label }]) + 10;
    const tag = make("span", { class: hasRoomOnLeft ? "tag on-left" : "tag" }, label);
    const line = make("div", { class: "marker" }, tag);
    line.hidden = x < min || x > max;
    line.style.left = `${left}px`;
    return line;
  }
}
