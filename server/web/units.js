// Numbers as people read them.

/** The SI prefixes, for the powers of 1000 from `LOWEST_POWER` on. */
const PREFIXES = ["n", "µ", "m", "", "k", "M", "G", "T"];
const LOWEST_POWER = -3;
/**
 * The units that take a prefix, with the highest power of each. Nobody reads kiloseconds.
 * @type {Map<string, number>}
 */
const HIGHEST_POWERS = new Map(Object.entries({ s: 0, Hz: 4, B: 4 }));

/**
 * The multiple of `unit` that suits values of about `size`.
 * @param {number} size
 * @param {string} unit
 */
export function prefixed(size, unit) {
  const highestPower = HIGHEST_POWERS.get(unit);
  if (highestPower === undefined || !(size > 0)) return { factor: 1, unit };

  const power = clamp(Math.floor(Math.log10(size) / 3), LOWEST_POWER, highestPower);
  return { factor: 1000 ** power, unit: PREFIXES[power - LOWEST_POWER] + unit };
}

/**
 * @param {number} value
 * @param {number} digits The significant ones.
 */
export function rounded(value, digits) {
  const nearest = Number(value.toPrecision(digits));
  const size = Math.abs(nearest);
  const needsExponent = size !== 0 && (size < 1e-4 || size >= 1e9);
  const text = needsExponent ? nearest.toExponential() : String(nearest);
  return text.replace(/^-/, "−");
}

/**
 * A value with its unit, as in "44.1 kHz".
 * @param {number} value
 * @param {string} unit
 */
export function quantity(value, unit, digits = 3) {
  const multiple = prefixed(Math.abs(value), unit);
  return `${rounded(value / multiple.factor, digits)} ${multiple.unit}`.trim();
}

/**
 * A whole number with its thousands apart.
 * @param {number} count
 */
export function grouped(count) {
  return count.toLocaleString("en");
}

/**
 * @param {number} count
 * @param {string} noun In the singular.
 */
export function counted(count, noun) {
  return `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Where the bounds cross, `min` wins.
 * @param {number} value
 * @param {number} min
 * @param {number} max
 */
export function clamp(value, min, max) {
  return Math.max(min, Math.min(max, value));
}
