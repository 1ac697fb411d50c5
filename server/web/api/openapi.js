// What the page takes from the server's OpenAPI document: the operations and their parameters.

/**
 * @typedef {object} Parameter
 * @property {string} name
 * @property {string} description
 * @property {{ type: string, enum?: string[] }} schema
 */
/**
 * @typedef {object} Operation
 * @property {string} operationId
 * @property {string} summary
 * @property {Parameter[]} parameters
 */
/** @typedef {{ paths: Record<string, { post?: Operation }> }} OpenApi */

/**
 * The operations on a signal, by name. Each has a path of its own, which jobs and plans have not.
 * @param {OpenApi} openapi
 */
export function operationsOf({ paths }) {
  /** @type {Map<string, Operation>} */
  const operations = new Map();
  for (const [path, { post }] of Object.entries(paths)) {
    if (post && path === `/v1/${post.operationId}`) operations.set(post.operationId, post);
  }
  return operations;
}

/**
 * The values to choose from, unless any text will do.
 * @param {Parameter} parameter
 */
export function choicesOf({ schema }) {
  return schema.type === "boolean" ? ["true", "false"] : schema.enum;
}

/**
 * The default, where the description has one that holds in every case.
 * @param {Parameter} parameter
 */
export function defaultOf({ description }) {
  return description.match(/Default `?([\w.]+?)`?\.(?:\s|$)/)?.[1];
}
