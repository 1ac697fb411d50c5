// A call as curl, as Python and on the command line. Names are quoted, and the key is never shown.

/** @import { Call } from "./api/call.js" */
/**
 * @typedef {object} Invocation
 * @property {Call} call
 * @property {Record<string, string>} types The JSON Schema type of each parameter.
 * @property {string} input The name of the file to read.
 * @property {string} output The name of the file to write.
 * @property {string} url The call's.
 * @property {string} server The server's URL.
 * @property {boolean} needsKey
 */

/** A float keeps any number of this many characters. Rates are read exactly, and may have more. */
const FLOAT_CHARACTERS = 15;
const PYTHON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?(e[-+]?\d+)?$/i;

/**
 * @param {string} input
 * @param {string} op
 * @param {string} [format] Else that of the input's name.
 */
export function outputName(input, op, format) {
  const parts = input.match(/^(?<stem>.+?)\.(?<extension>tar\.gz|\w+)$/s)?.groups;
  return `${parts?.stem ?? input}-${op}.${format ?? parts?.extension ?? "out"}`;
}

/**
 * Quotes `text`, if it needs that to be one word to a POSIX shell.
 * @param {string} text
 */
function shellWord(text) {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/**
 * A file's name in a form that no program takes for a flag.
 * @param {string} name
 */
function pathOf(name) {
  return name.startsWith("-") ? `./${name}` : name;
}

/**
 * @param {string} name The parameter's.
 * @param {string} type
 * @param {string} text
 */
function pythonValue(name, type, text) {
  if (type === "boolean") return text === "true" ? "True" : "False";

  const items = text.split(",");
  if (type === "array" && items.every((item) => PYTHON_NUMBER.test(item))) {
    return `[${items.join(", ")}]`;
  }

  // A column's name may look like a number, and must keep its spelling.
  const isNumber = PYTHON_NUMBER.test(text) && !name.includes("column");
  return isNumber && text.length <= FLOAT_CHARACTERS ? text : JSON.stringify(text);
}

/** @param {Invocation} invocation */
function curl({ input, output, url, needsKey }) {
  const words = ["curl", "--fail"];
  if (needsKey) words.push("-H", '"Authorization: Bearer $POLYRATE_API_KEY"');
  words.push("--data-binary", shellWord(`@${pathOf(input)}`));
  words.push("-o", shellWord(pathOf(output)), shellWord(url));
  return words.join(" ");
}

/** @param {Invocation} invocation */
function python({ call, types, input, output, server }) {
  const positional = [call.op, input, output].map((text) => JSON.stringify(text));
  const keywords = Object.entries(call.parameters).map(
    ([name, text]) => `${name}=${pythonValue(name, types[name], text)}`,
  );
  return [
    "import polyrate",
    "",
    `client = polyrate.Client(${JSON.stringify(server.replace(/\/$/, ""))})`,
    `client.convert(${[...positional, ...keywords].join(", ")})`,
  ].join("\n");
}

/** @param {Invocation} invocation */
function command({ call, input, output }) {
  const words = ["polyrate", call.op, shellWord(pathOf(input)), shellWord(pathOf(output))];
  for (const [name, text] of Object.entries(call.parameters)) {
    // Standing alone, a negative value would be taken for a flag.
    const separator = text.startsWith("-") ? "=" : " ";
    words.push(`--${name.replaceAll("_", "-")}${separator}${shellWord(text)}`);
  }
  return words.join(" ");
}

/** @type {Record<string, (invocation: Invocation) => string>} */
export const SNIPPETS = { curl, python, command };
