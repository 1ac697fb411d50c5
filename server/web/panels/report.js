// The facts and figures: of the server, of the input, of a result, and of CPU against GPU.

import { find, make, messageNodes, offerDownload, showMessage } from "../dom.js";
import { outputName } from "../snippets.js";
import { counted, grouped, quantity, rounded } from "../units.js";

/** @import { Outcome } from "../api/call.js" */
/** @import { Input } from "../api/decode.js" */
/** @import { Result } from "../trace.js" */
/**
 * @typedef {object} Devices As `/v1/devices` gives them.
 * @property {string} version
 * @property {string} simd
 * @property {number} threads
 * @property {{ name: string, software: boolean }[]} adapters The server uses the first.
 */
/**
 * @typedef {object} Timing The fastest of some runs.
 * @property {string} backend The one that was asked for.
 * @property {Outcome} outcome
 * @property {number} runs
 */

/** Rates are exact, and a clock that is a little off shows only in their last digits. */
const RATE_DIGITS = 9;
const NO_BREAK_SPACE = "\u00a0";

/** @type {Devices | undefined} */
let devices;

/** @param {string} backend */
function deviceName(backend) {
  if (backend !== "gpu") return `${devices?.simd}, ${counted(devices?.threads ?? 0, "thread")}`;
  const adapter = devices?.adapters[0];
  if (!adapter) return "none";
  return adapter.software ? `${adapter.name}, software` : adapter.name;
}

/** @param {Outcome} outcome */
function ranOnSoftwareAdapter({ backend }) {
  return backend === "gpu" && Boolean(devices?.adapters[0]?.software);
}

/** @param {Devices} found */
export function showDevices(found) {
  devices = found;
  const facts = [found.version, `CPU: ${deviceName("cpu")}`, `GPU: ${deviceName("gpu")}`];
  find("#devices", HTMLElement).textContent = facts.join(" · ");

  const compare = find("#compare", HTMLButtonElement);
  compare.disabled = found.adapters.length === 0;
  if (compare.disabled) compare.title = "The server has no GPU";
}

/** @param {Input} input */
function signalFacts({ signal, rate, format }) {
  if (!signal) return [];
  const facts = [counted(signal.samples, "sample"), counted(signal.channels, "channel")];
  if (rate) {
    facts.push(quantity(Number(rate), "Hz", RATE_DIGITS));
    facts.push(quantity(signal.samples / Number(rate), "s"));
  } else {
    facts.push("no rate");
  }
  // The server widens 24-bit audio for the page, so the type may not be the file's.
  if (!format?.isAudio) facts.push(signal.dtype);
  if (signal.nonFinite > 0) facts.push(`${grouped(signal.nonFinite)} not finite`);
  return facts;
}

/**
 * @param {File} file
 * @param {Input | undefined} input Missing until the file has been read.
 */
export function showInput(file, input) {
  const link = find("#input-name", HTMLAnchorElement);
  link.textContent = file.name;
  offerDownload(link, file, file.name);

  const facts = input ? signalFacts(input) : [];
  facts.push(quantity(file.size, "B"));
  const unbroken = facts.map((fact) => fact.replaceAll(" ", NO_BREAK_SPACE));
  find("#input-facts", HTMLElement).textContent = unbroken.join(" · ");
}

/**
 * @param {string} name
 * @param {string | null | undefined} value
 */
function readout(name, value, { isWarning = false } = {}) {
  const figure = make("dd", isWarning ? { class: "warning" } : {}, value || "–");
  return make("div", {}, make("dt", {}, name), figure);
}

/** @param {Outcome} outcome */
function backendName(outcome) {
  const name = outcome.backend.toUpperCase();
  return ranOnSoftwareAdapter(outcome) ? `${name} (software)` : name;
}

/** @param {Outcome} outcome */
function outputType({ dtype, format }) {
  const name = format.name.toUpperCase();
  return dtype ? `${dtype} ${name}` : name;
}

/** @param {Partial<Result>} result Without one, the readouts are there and empty. */
function readouts({ outcome, signal }) {
  const shape = signal && `${grouped(signal.samples)} × ${grouped(signal.channels)}`;
  const hasClipped = Boolean(outcome?.clipped);
  const items = [
    readout("Backend", outcome && backendName(outcome)),
    readout("Compute", outcome && quantity(outcome.compute, "s")),
    readout("Round trip", outcome && quantity(outcome.roundTrip, "s")),
    readout("Rate", outcome?.rate && quantity(Number(outcome.rate), "Hz", RATE_DIGITS)),
    readout("Samples × channels", shape),
    readout("Output", outcome && outputType(outcome)),
    readout("Clipped", outcome && grouped(outcome.clipped), { isWarning: hasClipped }),
  ];
  if (signal?.nonFinite) {
    items.push(readout("Not finite", grouped(signal.nonFinite), { isWarning: true }));
  }
  return items;
}

/**
 * @param {File} file
 * @param {Result | undefined} result
 */
export function showResult(file, result) {
  find("#readouts", HTMLElement).replaceChildren(...readouts(result ?? {}));
  find("#comparison", HTMLElement).hidden = true;

  const notes = result?.outcome.notes ?? [];
  const list = find("#notes", HTMLElement);
  list.replaceChildren(...notes.map((note) => make("li", {}, ...messageNodes(note))));
  list.hidden = notes.length === 0;

  const link = find("#download", HTMLAnchorElement);
  const blob = result?.outcome.blob;
  const name = result ? outputName(file.name, result.call.op, result.outcome.format.name) : "";
  offerDownload(link, blob, name);
  link.textContent = `Download ${quantity(blob?.size ?? 0, "B")}`;
}

/** @param {Timing} timing */
function timingRow({ backend, outcome, runs }) {
  const cells = [
    backend,
    `${outcome.backend.toUpperCase()}: ${deviceName(outcome.backend)}`,
    quantity(outcome.compute, "s"),
    quantity(outcome.roundTrip, "s"),
    counted(runs, "run"),
  ];
  return make("tr", {}, ...cells.map((cell) => make("td", {}, cell)));
}

/**
 * @param {Timing[]} timings
 * @param {number | undefined} difference Between the outputs, as a fraction of the peak.
 */
export function showComparison(timings, difference) {
  find("#timings", HTMLElement).replaceChildren(...timings.map(timingRow));

  const sentences = [];
  if (difference === 0) {
    sentences.push("The outputs are identical.");
  } else if (difference) {
    sentences.push(`The outputs differ by at most ${rounded(difference, 2)} of a channel's peak.`);
  }
  const outcomes = timings.map(({ outcome }) => outcome);
  if (outcomes.every(({ backend }) => backend !== "gpu")) {
    sentences.push("This operation has no FIR stage, so it runs on the CPU either way.");
  } else if (outcomes.some(ranOnSoftwareAdapter)) {
    sentences.push("The adapter is software on the CPU: its time says nothing of a GPU's.");
  }
  showMessage("#verdict", sentences.join(" "));
  find("#comparison", HTMLElement).hidden = false;
}
