// Places the input and the output on the axes that they share.
// Time is in seconds, or in input samples where the rate is unknown.

/** @import { ScaledSignal, Signal } from "./analysis/worker.js" */
/** @import { Call, Outcome, Plan } from "./api/call.js" */
/** @import { Input } from "./api/decode.js" */
/** @import { Axis, Range } from "./plot/figure.js" */
/**
 * @typedef {object} Trace A signal on the shared axes.
 * @property {"input" | "output"} name Also names its colour.
 * @property {Signal} signal
 * @property {ScaledSignal} scaled
 * @property {number} rate Its samples in one unit of time.
 * @property {number} start The time of its first sample.
 */
/**
 * @typedef {object} Result A call that has run.
 * @property {Call} call
 * @property {Plan} [plan]
 * @property {Outcome} outcome
 * @property {Signal} [signal] Missing where the output cannot be plotted.
 */
/**
 * @typedef {object} Scene All that the waveform and the spectrum can show.
 * @property {Trace[]} traces
 * @property {boolean} hasRate
 * @property {boolean} isAudio
 */

/**
 * Integers of audio stand for ±1, as do all with `full_scale`. Other values stand for themselves.
 * @param {Signal} signal
 * @param {string} dtype
 * @param {boolean} isFullScale
 * @returns {ScaledSignal}
 */
function toFullScale({ id }, dtype, isFullScale) {
  const integer = dtype.match(/^(?<unsigned>u?)int(?<bits>\d+)$/)?.groups;
  if (!isFullScale || !integer) return { id, gain: 1, zero: 0 };

  const fullScale = 2 ** (Number(integer.bits) - 1);
  return { id, gain: 1 / fullScale, zero: integer.unsigned ? fullScale : 0 };
}

/**
 * The input samples from the input's first sample to the output's, which `phase` sets.
 * @param {Call} call
 * @param {number} inputSamples
 */
function outputShift({ op, parameters }, inputSamples) {
  const factor = Number(parameters.factor);
  const isLast = parameters.phase?.toLowerCase() === "last";
  const phase = Number(parameters.phase ?? 0);

  // `upsample` puts `phase` zeros before the first sample, and the others skip that many samples.
  if (op === "upsample") return -(isLast ? factor - 1 : phase) / factor;
  return isLast ? (inputSamples - 1) % factor : phase;
}

/**
 * @param {Input | undefined} input
 * @param {Result | undefined} result
 */
export function sceneOf(input, result) {
  /** @type {Scene} */
  const scene = {
    traces: [],
    hasRate: Boolean(input?.rate),
    isAudio: Boolean(input?.format?.isAudio || result?.outcome.format.isAudio),
  };
  if (!input?.signal?.samples || !input.signal.channels) return scene;

  const isFullScale = scene.isAudio || result?.call.parameters.full_scale === "true";
  const inputRate = Number(input.rate ?? 1);
  scene.traces.push({
    name: "input",
    signal: input.signal,
    scaled: toFullScale(input.signal, input.signal.dtype, isFullScale),
    rate: inputRate,
    start: 0,
  });
  if (!result?.plan || !result.signal?.samples) return scene;

  // Text and headerless samples do not say what type they were written from, but the answer does.
  const { format, dtype } = result.outcome;
  const writtenType = format.isAudio || !dtype ? result.signal.dtype : dtype;
  scene.traces.push({
    name: "output",
    signal: result.signal,
    scaled: toFullScale(result.signal, writtenType, isFullScale),
    rate: (inputRate * result.plan.up) / result.plan.down,
    start: outputShift(result.call, input.signal.samples) / inputRate,
  });
  return scene;
}

/**
 * A range of time in the samples of `trace`.
 * @param {Trace} trace
 * @param {Range} times
 * @returns {Range}
 */
export function inSamples({ start, rate }, times) {
  return { min: (times.min - start) * rate, max: (times.max - start) * rate };
}

/**
 * @param {{ hasRate: boolean }} scene
 * @returns {Axis}
 */
export function frequencyAxis({ hasRate }) {
  return { name: "Frequency", unit: hasRate ? "Hz" : "cycles/input sample" };
}
