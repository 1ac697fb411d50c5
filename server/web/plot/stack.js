// A figure's lanes, one above the other on a plot's screen. Sizes are in CSS pixels.

import { make } from "../dom.js";
import { xScale } from "./axes.js";
import { titleOf } from "./figure.js";
import { LaneChart, PADDING, X_AXIS_HEIGHT } from "./lane.js";

/** @import { Figure, Range } from "./figure.js" */
/** @import { Frame } from "./lane.js" */

/** The y axis holds its title, and labels that get at least this much room. */
const Y_TITLE_WIDTH = 34;
const MIN_Y_LABEL_WIDTH = 34;

/**
 * What of a figure a chart is built for. While this stays the same, the charts are used again.
 * @param {Figure} figure
 */
function structureOf({ lanes }) {
  const kinds = lanes.map(({ series }) => series.map(({ top }) => (top ? "envelope" : "curve")));
  return JSON.stringify(kinds);
}

export class LaneStack {
  /** @type {LaneChart[]} */
  charts = [];
  #screen;
  #holder = make("div", { class: "lanes" });
  #yTitle = make("span", { class: "y-title" });
  #message = make("span", { class: "message" });
  #structure = "";
  #yAxisWidth = Y_TITLE_WIDTH + MIN_Y_LABEL_WIDTH;

  /** @param {HTMLElement} screen */
  constructor(screen) {
    this.#screen = screen;
    screen.append(this.#holder, this.#yTitle, this.#message);
  }

  /**
   * @param {Figure} figure
   * @param {Range} view
   */
  draw(figure, view) {
    this.#message.textContent = "";
    this.#yTitle.textContent = titleOf(figure.y);
    if (structureOf(figure) !== this.#structure) this.#build(figure, view);
    this.#drawLanes(figure, view);

    // Only now are the labels known, since uPlot finds the range of each lane as it draws.
    const widths = this.charts.map((chart) => chart.yLabelWidth);
    const needed = Y_TITLE_WIDTH + Math.ceil(Math.max(MIN_Y_LABEL_WIDTH, ...widths));
    if (needed !== this.#yAxisWidth) {
      this.#yAxisWidth = needed;
      this.#drawLanes(figure, view);
    }
  }

  /** @param {string} message Is shown in place of the lanes. */
  clear(message) {
    this.#removeCharts();
    this.#yTitle.textContent = "";
    this.#message.textContent = message;
  }

  #removeCharts() {
    for (const chart of this.charts) chart.destroy();
    this.charts = [];
    this.#structure = "";
  }

  /**
   * @param {Figure} figure
   * @param {Range} view
   */
  #build(figure, view) {
    this.#removeCharts();
    const frame = this.#frame(figure, view);
    for (const [index, lane] of figure.lanes.entries()) {
      const isLowest = index === figure.lanes.length - 1;
      this.charts.push(new LaneChart(this.#holder, lane, frame, { isLowest }));
    }
    this.#structure = structureOf(figure);
  }

  /**
   * @param {Figure} figure
   * @param {Range} view
   */
  #drawLanes(figure, view) {
    const frame = this.#frame(figure, view);
    for (const [index, chart] of this.charts.entries()) chart.draw(figure.lanes[index], frame);
  }

  /**
   * @param {Figure} figure
   * @param {Range} view
   * @returns {Frame}
   */
  #frame({ x, lanes, depth = Infinity, markers = [] }, view) {
    const { clientWidth: width, clientHeight } = this.#screen;
    const yAxisWidth = this.#yAxisWidth;
    return {
      width,
      height: Math.floor((clientHeight - X_AXIS_HEIGHT) / lanes.length),
      yAxisWidth,
      view,
      xScale: xScale(x, view, width - yAxisWidth - PADDING.right),
      depth,
      markers,
    };
  }
}
