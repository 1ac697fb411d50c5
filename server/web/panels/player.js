// Plays the stretch in view of the first two channels shown.

import { analyse } from "../analysis/analyse.js";
import { find } from "../dom.js";
import { inSamples } from "../trace.js";
import { clamp, quantity } from "../units.js";
import { showError } from "./status.js";

/** @import { Plot } from "../plot/plot.js" */
/** @import { Scene, Trace } from "../trace.js" */
/** @import { ChannelPicker } from "./channels.js" */

/** Bounds the memory that playing takes: about three minutes at 48 kHz. */
const MAX_SAMPLES = 2 ** 23;
/** A view of a few samples would be a click, so at least this much is played. */
const MIN_SECONDS = 1;

/**
 * At any rate but the signal's own, the browser would put a crude interpolation in between.
 * @param {number} rate
 */
function contextAt(rate) {
  try {
    return new AudioContext({ sampleRate: Math.round(rate) });
  } catch (cause) {
    const problem = `This browser cannot play at ${quantity(rate, "Hz", 6)}.`;
    throw new Error(`${problem} Download the file to hear it.`, { cause });
  }
}

/**
 * @param {AudioContext} context
 * @param {Float32Array<ArrayBuffer>[]} channels
 */
function sourceOf(context, channels) {
  const buffer = context.createBuffer(channels.length, channels[0].length, context.sampleRate);
  for (const [channel, samples] of channels.entries()) buffer.copyToChannel(samples, channel);
  const source = new AudioBufferSourceNode(context, { buffer });
  source.connect(context.destination);
  return source;
}

export class Player {
  #buttons = {
    input: find("#play-input", HTMLButtonElement),
    output: find("#play-output", HTMLButtonElement),
  };
  #waveform;
  #picker;
  /**
   * That of the sound that is playing.
   * @type {AudioContext | undefined}
   */
  #context;

  /**
   * @param {Plot} waveform
   * @param {ChannelPicker} picker
   */
  constructor(waveform, picker) {
    this.#waveform = waveform;
    this.#picker = picker;
  }

  /**
   * Stops, and offers the traces of a new scene.
   * @param {Scene} scene
   */
  reset({ traces, isAudio }) {
    this.#stop();
    for (const [name, button] of Object.entries(this.#buttons)) {
      const trace = traces.find((candidate) => candidate.name === name);
      button.hidden = !(isAudio && trace);
      button.onclick = trace ? () => this.#toggle(trace) : null;
    }
  }

  /** @param {Trace} trace */
  #toggle(trace) {
    const wasPlaying = this.#buttons[trace.name].ariaPressed === "true";
    this.#stop();
    if (!wasPlaying && this.#picker.chosen.length > 0) this.#play(trace).catch(showError);
  }

  #stop() {
    this.#context?.close();
    this.#context = undefined;
    this.#waveform.setCursor(undefined);
    for (const button of Object.values(this.#buttons)) button.ariaPressed = "false";
  }

  /** @param {Trace} trace */
  async #play(trace) {
    const { rate, signal } = trace;
    const context = contextAt(rate);
    this.#context = context;
    this.#buttons[trace.name].ariaPressed = "true";

    const view = inSamples(trace, this.#waveform.viewport.range);
    const first = clamp(Math.round(view.min), 0, signal.samples - 1);
    const wanted = Math.ceil(Math.max(view.max - first + 1, MIN_SECONDS * rate));
    const count = Math.min(wanted, signal.samples - first, MAX_SAMPLES);
    const stereo = this.#picker.chosen.slice(0, 2);
    const channels = await analyse("excerpt", trace.scaled, stereo, first, count);
    // It may have been stopped meanwhile.
    if (this.#context !== context) return;

    const source = sourceOf(context, channels);
    source.onended = () => {
      if (this.#context === context) this.#stop();
    };
    source.start();
    this.#followWithCursor(context, trace.start + first / rate - context.currentTime);
  }

  /**
   * @param {AudioContext} context
   * @param {number} offset From the context's time to the waveform's.
   */
  #followWithCursor(context, offset) {
    if (this.#context !== context) return;
    this.#waveform.setCursor(context.currentTime + offset);
    requestAnimationFrame(() => this.#followWithCursor(context, offset));
  }
}
