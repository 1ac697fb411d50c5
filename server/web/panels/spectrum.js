// The figure of the spectrum: the density of the input and of the output over a stretch of time.

import { analyse } from "../analysis/analyse.js";
import { frequencyAxis, inSamples } from "../trace.js";
import { clamp, quantity } from "../units.js";

/** @import { Density } from "../analysis/spectrum.js" */
/** @import { Figure, Range, Series } from "../plot/figure.js" */
/** @import { Scene, Trace } from "../trace.js" */

/** A segment has this many samples of the slower trace, if the faster one's bounds allow it. */
const SLOWER_SEGMENT = 1024;
export const FASTER_SEGMENT = { min: 4096, max: 65_536 };
/** A signal shorter than this does not shorten the other's segments any further. */
const SHORTEST_SEGMENT = 16;
/** The level of silence, in dB. */
const FLOOR = -400;
/** How far below its peak the density is shown, in dB: past the window's side lobes. */
const DEPTH = 220;

/**
 * Segments of one duration give a tone the same height in both spectra.
 * @param {Trace[]} traces
 */
function segmentDuration(traces) {
  const rates = traces.map(({ rate }) => rate);
  const slowest = Math.min(...rates);
  const fastest = Math.max(...rates);
  const { min, max } = FASTER_SEGMENT;
  const usual = clamp(SLOWER_SEGMENT / slowest, min / fastest, max / fastest);

  const whole = traces.map(({ signal, rate }) => Math.max(signal.samples, SHORTEST_SEGMENT) / rate);
  return Math.min(usual, ...whole);
}

/**
 * @param {Trace} trace
 * @param {Density} density
 * @returns {Series}
 */
function seriesOf({ name, rate }, { frequency, power }) {
  return {
    name,
    colour: name,
    x: frequency.map((cyclesPerSample) => cyclesPerSample * rate),
    y: power.map((value) => Math.max(FLOOR, 10 * Math.log10(value / rate))),
  };
}

/**
 * @param {Density[]} densities
 * @param {number} channels
 * @param {string} bandwidth
 */
function captionOf(densities, channels, bandwidth) {
  const isExcerpted = densities.some((density) => density.isExcerpted);
  const parts = [isExcerpted ? "Excerpts of the view" : "The stretch in view"];
  if (channels > 1) parts.push(`mean of ${channels} channels`);
  parts.push(`RBW ${bandwidth}`);
  if (densities.some(({ segments }) => segments === 0)) parts.push("no segment is free of NaN");
  return parts.join(" · ");
}

/**
 * @param {Scene} scene
 * @param {number[]} channels
 * @param {Range} view The waveform's.
 * @returns {Promise<{ figure: Figure, caption: string }>}
 */
export async function spectrumFigure(scene, channels, view) {
  const { traces, hasRate, isAudio } = scene;
  const duration = segmentDuration(traces);
  const densities = await Promise.all(
    traces.map((trace) =>
      analyse("spectrum", trace.scaled, channels, inSamples(trace, view), duration * trace.rate),
    ),
  );

  const fastest = Math.max(...traces.map(({ rate }) => rate));
  const slower = traces.filter(({ rate }) => rate < fastest);
  const figure = {
    x: frequencyAxis(scene),
    y: { name: "PSD", unit: `${isAudio ? "dBFS" : "dB"}${hasRate ? "/Hz" : ""}` },
    lanes: [{ series: traces.map((trace, index) => seriesOf(trace, densities[index])) }],
    markers: slower.map(({ name, rate }) => ({ x: rate / 2, label: `${name} Nyquist` })),
    depth: DEPTH,
  };
  const bandwidth = quantity(densities[0].bandwidth * traces[0].rate, figure.x.unit);
  return { figure, caption: captionOf(densities, channels.length, bandwidth) };
}
