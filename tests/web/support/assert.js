// Assertions that Node.js lacks.

import assert from "node:assert/strict";

export function assertNear(found, expected, tolerance) {
  assert(Math.abs(found - expected) <= tolerance, `${found} is not ${expected}`);
}
