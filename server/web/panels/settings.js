// The form. Its operations, parameters, formats and help come from the server's OpenAPI document.
// The tables here only arrange them: what they do not name is offered all the same.

import { READING } from "../api/call.js";
import { choicesOf, defaultOf, operationsOf } from "../api/openapi.js";
import { find, make, showMessage } from "../dom.js";

/** @import { Call } from "../api/call.js" */
/** @import { Query } from "../api/http.js" */
/** @import { OpenApi, Operation, Parameter } from "../api/openapi.js" */

const WRITING = ["format", "dtype", "dither", "mono", "gain", "full_scale", "backend", "nan"];
/** These are for programs that cut a recording into pieces. */
const LEFT_OUT = ["offset", "start", "count"];
/**
 * The operations in the order of the menu, each with the parameters in plain sight and the values
 * that they start from.
 * @type {Record<string, Query>}
 */
const USUAL = {
  resample: { rate: "", quality: "", up: "", down: "" },
  decimate: { factor: "2", filter: "" },
  interp: { factor: "2", half_len: "" },
  fourier: { factor: "2", length: "" },
  upfirdn: { taps: "0.25, 0.5, 0.25", up: "", down: "" },
  downsample: { factor: "2", phase: "" },
  upsample: { factor: "2", phase: "" },
};
/**
 * Typing one of these empties the others, which say the same thing another way.
 * @type {Record<string, string[]>}
 */
const ALTERNATIVES = {
  "resample rate": ["up", "down"],
  "resample up": ["rate"],
  "resample down": ["rate"],
  "fourier factor": ["length"],
  "fourier length": ["factor"],
};
/** @type {Record<string, string>} */
const UNITS = { rate: "Hz", input_rate: "Hz", attenuation: "dB", gain: "dB", max_gap: "s" };

const form = find("#settings", HTMLFormElement);
const menu = find("#operation", HTMLSelectElement);
/** @type {Map<string, Operation>} */
let operations = new Map();
/**
 * What has been typed, by `keyOf`.
 * @type {Map<string, string>}
 */
const typed = new Map();

/**
 * All operations share how to read and write. Each keeps its other values for itself.
 * @param {string} name
 */
function keyOf(name) {
  const isShared = READING.includes(name) || WRITING.includes(name);
  return isShared ? name : `${menu.value} ${name}`;
}

/** @param {string} name */
function textOf(name) {
  return typed.get(keyOf(name)) ?? USUAL[menu.value]?.[name] ?? "";
}

/** Those of the chosen operation. */
function offeredParameters() {
  const all = operations.get(menu.value)?.parameters ?? [];
  return all.filter(({ name }) => !LEFT_OUT.includes(name));
}

/** @param {Parameter} parameter */
function makeControl(parameter) {
  const attributes = { name: parameter.name, "aria-description": parameter.description };
  const fallback = defaultOf(parameter);
  const choices = choicesOf(parameter);
  if (choices) {
    const blank = make("option", { value: "" }, `(${fallback ?? "default"})`);
    const options = choices.map((choice) => make("option", {}, choice));
    return make("select", attributes, blank, ...options);
  }

  const tag = parameter.schema.type === "array" ? "textarea" : "input";
  return make(tag, { ...attributes, placeholder: fallback ?? "", spellcheck: "false" });
}

/** @param {Parameter} parameter */
function makeField(parameter) {
  const { name, description } = parameter;
  const control = makeControl(parameter);
  control.value = textOf(name);
  control.addEventListener("focus", () => showMessage("#help", `\`${name}\`: ${description}`));

  const label = UNITS[name] ? `${name} (${UNITS[name]})` : name;
  return make("label", { title: description }, label, control);
}

/** Makes the fields of the chosen operation. */
function render() {
  const offered = offeredParameters();
  const usual = Object.keys(USUAL[menu.value] ?? {});
  const placed = [...usual, ...READING, ...WRITING];
  const rare = offered.map(({ name }) => name).filter((name) => !placed.includes(name));

  const namesByGroup = { usual, rare, reading: READING, writing: WRITING };
  for (const [group, names] of Object.entries(namesByGroup)) {
    const parameters = names.flatMap((name) => offered.filter((other) => other.name === name));
    find(`#${group}`, HTMLElement).replaceChildren(...parameters.map(makeField));
  }
  find("#rare-details", HTMLElement).hidden = rare.length === 0;
  showMessage("#operation-summary", operations.get(menu.value)?.summary ?? "");
  showMessage("#help", "");
}

/** @param {HTMLInputElement} edited */
function record(edited) {
  const key = keyOf(edited.name);
  typed.set(key, edited.value);
  if (!edited.value) return;

  for (const name of ALTERNATIVES[key] ?? []) {
    typed.set(keyOf(name), "");
    find(`#settings [name="${name}"]`, HTMLInputElement).value = "";
  }
}

/**
 * @param {OpenApi} openapi
 * @param {() => void} onChange
 * @param {() => void} onReadingChange Called when the way to read the file has changed.
 */
export function buildSettings(openapi, onChange, onReadingChange) {
  operations = operationsOf(openapi);
  const arranged = Object.keys(USUAL).filter((name) => operations.has(name));
  for (const name of new Set([...arranged, ...operations.keys()])) {
    menu.append(make("option", {}, name));
  }

  menu.addEventListener("change", () => {
    render();
    onChange();
  });
  form.addEventListener("input", (event) => {
    const edited = /** @type {HTMLInputElement} */ (event.target);
    if (!edited.name) return;
    record(edited);
    onChange();
  });
  find("#reading", HTMLElement).addEventListener("change", () => {
    // A click on these reads the file anyway. To read it now would move them from under the mouse.
    const isAboutToRun = form.querySelector("#run:hover, #compare:hover:enabled");
    if (!isAboutToRun) onReadingChange();
  });
  render();
}

/** @returns {Call} */
export function currentCall() {
  /** @type {Query} */
  const parameters = {};
  for (const { name, schema } of offeredParameters()) {
    let text = textOf(name).trim();
    if (schema.type === "array") {
      // Lists are pasted as NumPy and MATLAB print them.
      const items = text.match(/[^\s,;[\]]+/g) ?? [];
      text = items.join(",");
    }
    if (text) parameters[name] = text;
  }
  return { op: menu.value, parameters };
}

/**
 * The parameters of the current call that say how to read the file.
 * @returns {Query}
 */
export function currentReading() {
  const entries = Object.entries(currentCall().parameters);
  return Object.fromEntries(entries.filter(([name]) => READING.includes(name)));
}

/** The JSON Schema type of each parameter of the current call. */
export function currentTypes() {
  return Object.fromEntries(offeredParameters().map(({ name, schema }) => [name, schema.type]));
}

/**
 * Forgets how the last file was read, which could misread the next one.
 * @param {Call} [call] Replaces all other settings too.
 */
export function resetSettings(call) {
  for (const name of READING) typed.delete(name);
  if (call) {
    typed.clear();
    menu.value = call.op;
    for (const [name, value] of Object.entries(call.parameters)) typed.set(keyOf(name), value);
  }
  render();
}
