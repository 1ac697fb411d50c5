// Round numbers for an axis.
//
// uPlot's own ticks suit everyday numbers: it has none for a range below 1e-16, and starts them in
// the wrong place near a value such as 1.0000004. Rounding noise and ripple are just such ranges.

/** @import { Range } from "./figure.js" */
/** @typedef {{ value: number, label: string }} Tick */

/** Keeps a rounding error from tipping a floor or a ceiling. */
const SLACK = 1e-9;
/** Numbers from 1e-4 up to 1e9 are written without an exponent. */
const PLAIN_EXPONENTS = { min: -4, max: 8 };
const MAX_DECIMALS = 20;

/**
 * The least of 1, 2 or 5 times a power of ten that is at least `size`.
 * @param {number} size
 */
function roundStep(size) {
  const decade = 10 ** Math.floor(Math.log10(size));
  const multiple = [1, 2, 5].find((candidate) => candidate * decade >= size) ?? 10;
  return multiple * decade;
}

/**
 * At most about `maxCount` round values within a range, with labels that tell them apart.
 * @param {Range} range
 * @param {number} maxCount
 * @returns {Tick[]}
 */
export function ticks({ min, max }, maxCount) {
  const leastStep = (max - min) / Math.max(1, maxCount);
  if (!(leastStep > 0 && leastStep < Infinity)) return [];
  const step = roundStep(leastStep);

  const stepExponent = Math.floor(Math.log10(step) + SLACK);
  const exponent = Math.floor(Math.log10(Math.max(Math.abs(min), Math.abs(max))));
  const isPlain = exponent >= PLAIN_EXPONENTS.min && exponent <= PLAIN_EXPONENTS.max;
  const neededDecimals = isPlain ? -stepExponent : exponent - stepExponent;
  const decimals = Math.max(0, Math.min(MAX_DECIMALS, neededDecimals));

  const first = Math.ceil(min / step - SLACK);
  const last = Math.floor(max / step + SLACK);
  return Array.from({ length: last - first + 1 }, (_, index) => {
    const value = (first + index) * step;
    const digits = isPlain ? value.toFixed(decimals) : value.toExponential(decimals);
    return { value, label: value === 0 ? "0" : digits.replaceAll("-", "−") };
  });
}
