// The page's state, and the way from a file through a call to a result.

import { analyse } from "./analysis/analyse.js";
import { fetchPlan, run } from "./api/call.js";
import { readInput, readOutput } from "./api/decode.js";
import { getJson, onKeyNeeded } from "./api/http.js";
import { find, showMessage } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { showCall } from "./panels/copy.js";
import { showFilter } from "./panels/filter.js";
import { showFound } from "./panels/found.js";
import { askForKey } from "./panels/key.js";
import { showComparison, showDevices, showInput, showResult } from "./panels/report.js";
import { resetScope, showScene } from "./panels/scope.js";
import * as settings from "./panels/settings.js";
import { acceptFiles } from "./panels/sources.js";
import { messageOf, perform, showError } from "./panels/status.js";
import { followTheme } from "./panels/theme.js";
import { sceneOf } from "./trace.js";

/** @import { Call, Outcome, Plan } from "./api/call.js" */
/** @import { Input } from "./api/decode.js" */
/** @import { Timing } from "./panels/report.js" */
/** @import { Steps } from "./panels/status.js" */
/** @import { Result } from "./trace.js" */
/**
 * @typedef {object} Prepared A call that is ready to run.
 * @property {Call} call
 * @property {Input} source
 * @property {Plan | undefined} plan
 */

/** The filter is planned once typing has paused this long. */
const TYPING_PAUSE_MS = 200;
/** A first run also designs the filter and compiles shaders, so quick work is timed a few times. */
const MAX_RUNS = 3;
const QUICK_SECONDS = 2;
const STALE_RESULT = "The settings have changed since this result. Run again.";

let file = EXAMPLES[0].make();
/** @type {Input | undefined} */
let input;
/** @type {Result | undefined} */
let result;
/** What the user should know about the result. */
let resultNote = "";
let isConnected = false;
let typingTimer = 0;

/**
 * @param {object} one
 * @param {object} other
 */
function isSame(one, other) {
  return JSON.stringify(one) === JSON.stringify(other);
}

/** Shows all that follows from the settings alone. */
function showSettings() {
  const call = settings.currentCall();
  const isStale = result && !isSame(result.call, call);
  const note = resultNote || (input?.note ?? "");
  showMessage("#note", isStale ? STALE_RESULT : note);
  showCall(call, settings.currentTypes(), file.name, input?.format?.name);

  clearTimeout(typingTimer);
  typingTimer = setTimeout(() => showFilter(call, input), TYPING_PAUSE_MS);
}

/** @param {Result | undefined} next */
function setResult(next, note = "") {
  result = next;
  resultNote = note;
  showResult(file, result);
  showScene(sceneOf(input, result));
  showSettings();
  analyse("keepOnly", [input?.signal?.id, result?.signal?.id]).catch(showError);
}

/** @param {Input | undefined} next */
function setInput(next) {
  input = next;
  showInput(file, input);
  showFound(input);
  resetScope(input);
  setResult(undefined);
}

/**
 * This first request brings up the question for the key before anything large is sent.
 * @param {Steps} steps
 */
async function connect(steps) {
  if (isConnected) return;
  showDevices(await getJson("v1/devices", {}, steps.begin("Connecting")));
  isConnected = true;
}

/**
 * Reads the file, unless it has been read in the way that the settings ask for.
 * @param {Steps} steps
 */
async function read(steps) {
  await connect(steps);
  const reading = settings.currentReading();
  if (input?.file === file && isSame(input.reading, reading)) return input;

  setInput(undefined);
  try {
    const source = await readInput(file, reading, steps.begin("Reading the input"));
    steps.abort.throwIfAborted();
    setInput(source);
    return source;
  } catch (error) {
    // The remedy is most often one of these fields.
    if (!steps.abort.aborted) find("#reading-details", HTMLDetailsElement).open = true;
    throw error;
  }
}

/**
 * @param {Steps} steps
 * @returns {Promise<Prepared>}
 */
async function prepare(steps) {
  const call = settings.currentCall();
  const source = await read(steps);
  const plan = await fetchPlan(call, source, steps.begin("Planning"));
  return { call, source, plan };
}

/**
 * Shows an outcome, and gives its signal. One that cannot be plotted can still be downloaded.
 * @param {Prepared} prepared
 * @param {Outcome} outcome
 * @param {Steps} steps
 */
async function present({ call, source, plan }, outcome, steps) {
  const task = steps.begin("Reading the output");
  let signal;
  let note = "";
  try {
    signal = await readOutput(outcome, call, source, task);
  } catch (error) {
    note = `The output is not plotted: ${messageOf(error)}`;
  }

  steps.abort.throwIfAborted();
  setResult({ call, plan, outcome, signal }, note);
  return signal;
}

/** @param {Steps} steps */
async function runOnce(steps) {
  const prepared = await prepare(steps);
  const outcome = await run(prepared.call, file, prepared.plan, steps.begin("Running"));
  await present(prepared, outcome, steps);
}

/**
 * @param {Prepared} prepared
 * @param {string} backend
 * @param {Steps} steps
 * @returns {Promise<Timing>}
 */
async function timeBackend({ call, plan }, backend, steps) {
  const onBackend = { op: call.op, parameters: { ...call.parameters, backend } };
  const outcomes = [];
  while (outcomes.length < MAX_RUNS) {
    const outcome = await run(onBackend, file, plan, steps.begin(backend.toUpperCase()));
    outcomes.push(outcome);
    if (outcome.roundTrip >= QUICK_SECONDS) break;
  }

  const [fastest] = outcomes.toSorted((a, b) => a.compute - b.compute);
  return { backend, outcome: fastest, runs: outcomes.length };
}

/** @param {Steps} steps */
async function compareBackends(steps) {
  const prepared = await prepare(steps);
  const cpu = await timeBackend(prepared, "cpu", steps);
  const gpu = await timeBackend(prepared, "gpu", steps);

  let difference;
  const gpuSignal = await present(prepared, gpu.outcome, steps);
  if (gpuSignal) {
    const task = steps.begin("Comparing");
    const cpuSignal = await readOutput(cpu.outcome, prepared.call, prepared.source, task);
    if (cpuSignal) difference = await analyse("difference", cpuSignal.id, gpuSignal.id);
  }

  steps.abort.throwIfAborted();
  showComparison([cpu, gpu], difference);
}

/**
 * @param {File} chosen
 * @param {Call} [call] Is run at once.
 */
function open(chosen, call) {
  file = chosen;
  settings.resetSettings(call);
  setInput(undefined);
  perform(call ? runOnce : read);
}

/** @param {Steps} steps */
async function start(steps) {
  const openapi = await getJson("openapi.json", {}, steps.begin("Connecting"));
  settings.buildSettings(openapi, showSettings, () => perform(read));
  acceptFiles(open);
  find("#run", HTMLButtonElement).disabled = false;
  open(file, EXAMPLES[0].call);
}

followTheme();
onKeyNeeded(askForKey);
find("#settings", HTMLFormElement).addEventListener("submit", (event) => {
  event.preventDefault();
  perform(runOnce);
});
find("#compare", HTMLButtonElement).addEventListener("click", () => perform(compareBackends));
perform(start);
