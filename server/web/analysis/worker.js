// Holds the signals, and answers questions about them off the main thread.

import { clamp } from "../units.js";
import { envelope } from "./envelope.js";
import { Npy } from "./npy.js";
import { density } from "./spectrum.js";

/** @import { Range } from "../plot/figure.js" */
/** @import { Component } from "./npy.js" */
/**
 * @typedef {object} Signal What the page knows of an array that the worker holds.
 * @property {number} id
 * @property {string} dtype
 * @property {number} samples
 * @property {number} channels
 * @property {number[]} channelShape The array's shape without its time axis.
 * @property {boolean} isComplex
 * @property {number} nonFinite How many values are NaN or infinite.
 */
/**
 * @typedef {object} ScaledSignal A signal whose values count as (x − zero)·gain.
 * @property {number} id
 * @property {number} gain
 * @property {number} zero
 */

/** @type {Map<number, Npy>} */
const arrays = new Map();
let lastId = 0;

/** @param {number} id */
function arrayOf(id) {
  const array = arrays.get(id);
  if (!array) throw new Error("The signal is no longer loaded.");
  return array;
}

/**
 * The largest difference between two channels, as a fraction of the first one's peak.
 * @param {Component[]} one
 * @param {Component[]} other
 */
function channelDifference(one, other) {
  let peak = 0;
  let largest = 0;
  for (const [part, component] of one.entries()) {
    for (let index = 0; index < component.length; index++) {
      const x = component.at(index);
      const y = other[part].at(index);
      if (Number.isFinite(x) !== Number.isFinite(y)) return Infinity;
      if (!Number.isFinite(x)) continue;
      peak = Math.max(peak, Math.abs(x));
      largest = Math.max(largest, Math.abs(x - y));
    }
  }
  return largest > 0 ? largest / peak : 0;
}

/**
 * The parts of a channel. The mean that `mono` gives stands beside every channel of its input.
 * @param {number} id
 * @param {number} channel
 */
function componentsOf(id, channel) {
  const array = arrayOf(id);
  return array.components(array.channels === 1 ? 0 : channel);
}

const methods = {
  /**
   * @param {Blob} npy
   * @param {number} axis Time's.
   * @returns {Promise<Signal>}
   */
  async load(npy, axis) {
    const array = new Npy(await npy.arrayBuffer(), axis);
    lastId += 1;
    arrays.set(lastId, array);

    const { dtype, samples, channels, channelShape, isComplex } = array;
    const nonFinite = array.countNonFinite();
    return { id: lastId, dtype, samples, channels, channelShape, isComplex, nonFinite };
  },

  /**
   * Frees all other signals.
   * @param {(number | undefined)[]} ids
   */
  keepOnly(ids) {
    for (const id of arrays.keys()) {
      if (!ids.includes(id)) arrays.delete(id);
    }
  },

  /**
   * @param {ScaledSignal} signal
   * @param {{ channel: number, part: number }} source Part 1 is the imaginary one.
   * @param {Range} range In samples.
   * @param {number} maxColumns
   */
  envelope({ id, gain, zero }, { channel, part }, range, maxColumns) {
    const component = componentsOf(id, channel)[part];
    const { x, y, top } = envelope(component, range, maxColumns);
    const scale = (/** @type {number} */ value) => (value - zero) * gain;
    return { x, y: y.map(scale), top: top?.map(scale) };
  },

  /**
   * @param {ScaledSignal} signal
   * @param {number[]} channels
   * @param {Range} range In samples.
   * @param {number} segmentLength
   */
  spectrum({ id, gain, zero }, channels, range, segmentLength) {
    const components = channels.map((channel) => componentsOf(id, channel));
    const unscaled = density(components, zero, range, segmentLength);
    return { ...unscaled, power: unscaled.power.map((power) => power * gain * gain) };
  },

  /**
   * Samples to play: within ±1, and silent in place of NaN.
   * @param {ScaledSignal} signal
   * @param {number[]} channels
   * @param {number} first
   * @param {number} count
   */
  excerpt({ id, gain, zero }, channels, first, count) {
    return channels.map((channel) => {
      const [real] = componentsOf(id, channel);
      const sound = new Float32Array(count);
      for (let index = 0; index < count; index++) {
        const value = (real.at(first + index) - zero) * gain;
        sound[index] = Number.isNaN(value) ? 0 : clamp(value, -1, 1);
      }
      return sound;
    });
  },

  /**
   * The largest difference between two signals of one shape, as a fraction of its channel's peak.
   * @param {number} oneId
   * @param {number} otherId
   */
  difference(oneId, otherId) {
    const one = arrayOf(oneId);
    const other = arrayOf(otherId);
    let worst = 0;
    for (let channel = 0; channel < one.channels; channel++) {
      const difference = channelDifference(one.components(channel), other.components(channel));
      worst = Math.max(worst, difference);
    }
    return worst;
  },
};

/** @typedef {typeof methods} Methods */

self.onmessage = async ({ data: { id, method, values } }) => {
  try {
    const run = methods[/** @type {keyof Methods} */ (method)];
    self.postMessage({ id, value: await Reflect.apply(run, undefined, values) });
  } catch (error) {
    self.postMessage({ id, error: error instanceof Error ? error.message : String(error) });
  }
};
