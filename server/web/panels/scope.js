// Keeps the waveform, and the spectrum of the stretch that it shows, up to date.

import { find } from "../dom.js";
import { Plot } from "../plot/plot.js";
import { ChannelPicker } from "./channels.js";
import { Player } from "./player.js";
import { FASTER_SEGMENT, spectrumFigure } from "./spectrum.js";
import { showError } from "./status.js";
import { waveformFigure } from "./waveform.js";

/** @import { Input } from "../api/decode.js" */
/** @import { Figure } from "../plot/figure.js" */
/** @import { Scene, Trace } from "../trace.js" */
/** @typedef {(scene: Scene) => Promise<{ figure: Figure, caption: string }>} MakeFigure */

/** The spectrum waits for the view to rest this long, so that it does not hold up the waveform. */
const REST_MS = 120;
const MIN_SAMPLES_IN_VIEW = 8;

const waveform = new Plot("#waveform");
const spectrum = new Plot("#spectrum");
const picker = new ChannelPicker(refresh);
const player = new Player(waveform, picker);
const traceSwitches = {
  input: find("#show-input", HTMLInputElement),
  output: find("#show-output", HTMLInputElement),
};

/** @type {Scene} */
let scene = { traces: [], hasRate: false, isAudio: false };
let restTimer = 0;

/**
 * @param {Plot} plot
 * @param {MakeFigure} makeFigure
 */
async function update(plot, makeFigure) {
  const current = scene;
  const traces = current.traces.filter(({ name }) => traceSwitches[name].checked);
  if (traces.length === 0 || picker.chosen.length === 0) {
    plot.clear(current.traces.length > 0 ? "Nothing is selected" : "No signal to show");
    return;
  }

  // If the scene changes meanwhile, the figure is out of date, and its signals may be gone.
  try {
    const { figure, caption } = await makeFigure({ ...current, traces });
    if (current === scene) plot.show(figure, caption);
  } catch (error) {
    if (current === scene) showError(error);
  }
}

/**
 * Gives a function that updates a plot. Calls during an update lead to one more update after it.
 * @param {Plot} plot
 * @param {MakeFigure} makeFigure
 */
function updater(plot, makeFigure) {
  let isStale = false;
  let isRunning = false;
  return async () => {
    isStale = true;
    if (isRunning) return;

    isRunning = true;
    plot.setBusy(true);
    while (isStale) {
      isStale = false;
      await update(plot, makeFigure);
    }
    isRunning = false;
    plot.setBusy(false);
  };
}

const updateWaveform = updater(waveform, (shown) =>
  waveformFigure(shown, picker, waveform.viewport.range, waveform.width),
);
const updateSpectrum = updater(spectrum, (shown) =>
  spectrumFigure(shown, picker.chosen, waveform.viewport.range),
);

function refresh() {
  updateWaveform();
  spectrum.setBusy(true);
  clearTimeout(restTimer);
  restTimer = setTimeout(updateSpectrum, REST_MS);
}

waveform.onViewChange = refresh;
for (const box of Object.values(traceSwitches)) box.addEventListener("change", refresh);

/**
 * Starts afresh for a new input.
 * @param {Input | undefined} input
 */
export function resetScope(input) {
  picker.reset(input);
  waveform.viewport.showAll();
  spectrum.viewport.showAll();
}

/**
 * The time of a trace's last sample. A single sample is given some room.
 * @param {Trace} trace
 */
function endOf({ start, signal, rate }) {
  return start + Math.max(1, signal.samples - 1) / rate;
}

/** @param {Trace[]} traces At least one. */
function limitViews(traces) {
  const fastest = Math.max(...traces.map(({ rate }) => rate));
  const times = {
    min: Math.min(...traces.map(({ start }) => start)),
    max: Math.max(...traces.map(endOf)),
  };
  waveform.viewport.setLimits(times, MIN_SAMPLES_IN_VIEW / fastest);

  const nyquist = fastest / 2;
  const frequencies = { min: traces[0].signal.isComplex ? -nyquist : 0, max: nyquist };
  const widestBin = fastest / FASTER_SEGMENT.min;
  spectrum.viewport.setLimits(frequencies, widestBin);
}

/** @param {Scene} next */
export function showScene(next) {
  scene = next;
  player.reset(scene);
  if (scene.traces.length > 0) limitViews(scene.traces);
  updateWaveform();
  updateSpectrum();
}
