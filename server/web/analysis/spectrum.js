// Welch's estimate of the power spectral density: the mean of |DFT(w·x)|² / Σw² over segments.

import { clamp } from "../units.js";
import { fft } from "./fft.js";

/** @import { Range } from "../plot/figure.js" */
/** @import { Component } from "./npy.js" */
/**
 * @typedef {object} Density Frequencies are in cycles per sample.
 * @property {Float64Array} frequency
 * @property {Float64Array} power Per unit of frequency.
 * @property {number} bandwidth The window's equivalent noise bandwidth.
 * @property {number} segments How many were averaged.
 * @property {boolean} isExcerpted Whether some samples had little weight or none.
 */

/** Side lobes near −200 dB, so that the window hides nothing that the best filter leaves. */
const KAISER_BETA = 25;
/** So narrow a window needs this many segments over each sample to weigh all samples alike. */
const OVERLAP = 8;
/** The most points that are transformed for one spectrum. Past it the segments spread out. */
const MAX_POINTS = 2 ** 22;
/** Shorter segments are padded with zeros, so that their spectrum is a smooth curve. */
const MIN_FFT_SIZE = 256;

/**
 * The modified Bessel function I₀(x) = Σ ((x/2)ᵏ / k!)², summed until a term no longer counts.
 * @param {number} x
 */
function besselI0(x) {
  let sum = 1;
  let term = 1;
  for (let k = 1; term > 1e-17 * sum; k++) {
    term *= (x / (2 * k)) ** 2;
    sum += term;
  }
  return sum;
}

/** @param {number} length */
function kaiserWindow(length) {
  return Float64Array.from({ length }, (_, index) => {
    const fromCentre = (2 * index + 1) / length - 1;
    return besselI0(KAISER_BETA * Math.sqrt(1 - fromCentre ** 2));
  });
}

/**
 * Spreads segments evenly over a range, which is widened to one segment.
 * @param {Range} range
 * @param {{ samples: number, length: number, maxCount: number }} limits
 */
function placeSegments(range, { samples, length, maxCount }) {
  const centred = (range.min + range.max - length) / 2;
  const first = clamp(Math.min(range.min, centred), 0, samples - length);
  const last = clamp(Math.max(range.max - length, centred), 0, samples - length);

  const needed = 1 + Math.ceil(((last - first) * OVERLAP) / length);
  const count = Math.min(needed, maxCount);
  const starts = Array.from({ length: count }, (_, segment) =>
    Math.round(first + ((last - first) * segment) / Math.max(1, count - 1)),
  );
  return { starts, isExcerpted: 2 * count < needed };
}

/**
 * The sum of |DFT(w·x)|² over the segments of all channels, and how many segments it has.
 * @param {Component[][]} channels
 * @param {{ starts: number[], window: Float64Array, zero: number, size: number }} segmenting
 */
function sumPeriodograms(channels, { starts, window, zero, size }) {
  const re = new Float64Array(size);
  const im = new Float64Array(size);
  const sum = new Float64Array(size);
  let segments = 0;

  for (const components of channels) {
    for (const start of starts) {
      const buffers = [re.fill(0), im.fill(0)];
      for (const [part, component] of components.entries()) {
        const buffer = buffers[part];
        for (let index = 0; index < window.length; index++) {
          buffer[index] = (component.at(start + index) - zero) * window[index];
        }
      }
      fft(re, im);

      // Bin 0 is the sum of the segment, so one sample that is not finite shows there.
      if (!Number.isFinite(re[0] + im[0])) continue;
      for (let bin = 0; bin < size; bin++) sum[bin] += re[bin] * re[bin] + im[bin] * im[bin];
      segments += 1;
    }
  }
  return { sum, segments };
}

/**
 * The mean density of `channels`: one-sided for real signals, and two-sided for complex ones.
 * Segments with samples that are not finite are left out.
 * @param {Component[][]} channels The real part of each, and the imaginary one if it has one.
 * @param {number} zero The value of silence.
 * @param {Range} range In samples.
 * @param {number} segmentLength
 * @returns {Density}
 */
export function density(channels, zero, range, segmentLength) {
  const samples = channels[0][0].length;
  const isComplex = channels[0].length === 2;
  const length = clamp(Math.round(segmentLength), 1, samples);
  const size = 2 ** Math.ceil(Math.log2(Math.max(length, MIN_FFT_SIZE)));

  const window = kaiserWindow(length);
  const windowEnergy = window.reduce((total, weight) => total + weight * weight, 0);
  const windowArea = window.reduce((total, weight) => total + weight, 0);

  const maxCount = Math.ceil(MAX_POINTS / size / channels.length);
  const { starts, isExcerpted } = placeSegments(range, { samples, length, maxCount });
  const { sum, segments } = sumPeriodograms(channels, { starts, window, zero, size });

  const nyquistBin = size / 2;
  const firstBin = isComplex ? -nyquistBin : 0;
  const bins = Float64Array.from({ length: nyquistBin - firstBin + 1 }, (_, k) => firstBin + k);
  const power = bins.map((bin) => {
    // A real signal has the same power at the negative frequency, which is added here.
    const hasMirror = !isComplex && bin !== 0 && bin !== nyquistBin;
    return ((hasMirror ? 2 : 1) * sum[(bin + size) % size]) / (segments * windowEnergy);
  });
  const frequency = bins.map((bin) => bin / size);
  return { frequency, power, bandwidth: windowEnergy / windowArea ** 2, segments, isExcerpted };
}
