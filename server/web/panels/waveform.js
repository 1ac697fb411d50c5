// The figure of the waveform: a lane for each channel, with the input and the output in it.

import { analyse } from "../analysis/analyse.js";
import { inSamples } from "../trace.js";
import { counted } from "../units.js";

/** @import { Figure, Lane, Range, Series } from "../plot/figure.js" */
/** @import { Scene, Trace } from "../trace.js" */
/** @import { ChannelPicker } from "./channels.js" */

const MIN_COLUMNS = 100;
/** A sample this near to the view's edge is in view, and was put outside only by rounding. */
const EDGE_SLACK = 1e-6;

/**
 * @param {Trace} trace
 * @param {{ channel: number, part: number }} source
 * @param {Range} view
 * @param {number} columns
 * @returns {Promise<Series>}
 */
async function seriesOf(trace, source, view, columns) {
  const range = inSamples(trace, view);
  const { x, y, top } = await analyse("envelope", trace.scaled, source, range, columns);
  const times = x.map((sample) => trace.start + sample / trace.rate);
  return { name: trace.name, colour: trace.name, x: times, y, top, isSampled: true };
}

/**
 * @param {Trace} trace
 * @param {Range} view
 */
function countInView(trace, view) {
  const { min, max } = inSamples(trace, view);
  const first = Math.max(0, Math.ceil(min - EDGE_SLACK));
  const last = Math.min(trace.signal.samples - 1, Math.floor(max + EDGE_SLACK));
  return counted(Math.max(0, last - first + 1), `${trace.name} sample`);
}

/**
 * @param {Scene} scene
 * @param {ChannelPicker} picker
 * @param {Range} view
 * @param {number} width The plot's, in pixels.
 * @returns {Promise<{ figure: Figure, caption: string }>}
 */
export async function waveformFigure({ traces, hasRate, isAudio }, picker, view, width) {
  const columns = Math.max(MIN_COLUMNS, width);
  const partNames = traces[0].signal.isComplex ? [" real", " imaginary"] : [""];

  /**
   * @param {number} channel
   * @param {number} part
   * @returns {Promise<Lane>}
   */
  async function laneOf(channel, part) {
    const name = picker.nameOf(channel) + partNames[part];
    const series = traces.map((trace) => seriesOf(trace, { channel, part }, view, columns));
    return { name, series: await Promise.all(series) };
  }
  const lanes = picker.chosen.flatMap((channel) => {
    return partNames.map((_, part) => laneOf(channel, part));
  });

  const figure = {
    x: { name: "Time", unit: hasRate ? "s" : "input samples" },
    y: { name: "Amplitude", unit: isAudio ? "FS" : "" },
    lanes: await Promise.all(lanes),
  };
  const counts = traces.map((trace) => countInView(trace, view));
  return { figure, caption: `${counts.join(" and ")} in view` };
}
