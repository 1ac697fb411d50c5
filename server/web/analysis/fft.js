// The discrete Fourier transform, X[k] = Σ x[n]·e^(−2πikn/N), for N a power of two.
// It is the radix-2 FFT with decimation in time.

/** The twiddle factors e^(−2πik/N) for k below N/2, of the last N that was used. */
let cosines = new Float64Array();
let sines = new Float64Array();

/** @param {number} size */
function prepareTwiddles(size) {
  if (cosines.length === size / 2) return;
  const angles = Float64Array.from({ length: size / 2 }, (_, k) => (-2 * Math.PI * k) / size);
  cosines = angles.map(Math.cos);
  sines = angles.map(Math.sin);
}

/**
 * Moves each value to the index that has the bits of its own in reverse.
 * @param {Float64Array} values
 */
function reverseBits(values) {
  let reversed = 0;
  for (let index = 1; index < values.length; index++) {
    // Add one to `reversed`, with the carry running from its highest bit down.
    let bit = values.length >> 1;
    while (reversed & bit) {
      reversed ^= bit;
      bit >>= 1;
    }
    reversed |= bit;

    if (index < reversed) {
      const value = values[index];
      values[index] = values[reversed];
      values[reversed] = value;
    }
  }
}

/**
 * Transforms in place.
 * @param {Float64Array} re
 * @param {Float64Array} im
 */
export function fft(re, im) {
  const size = re.length;
  prepareTwiddles(size);
  reverseBits(re);
  reverseBits(im);

  // Each pass joins pairs of transforms of `half` points, by one butterfly for each point.
  for (let half = 1; half < size; half *= 2) {
    const twiddleStride = size / (2 * half);
    for (let start = 0; start < size; start += 2 * half) {
      for (let k = 0; k < half; k++) {
        const even = start + k;
        const odd = even + half;
        const cosine = cosines[k * twiddleStride];
        const sine = sines[k * twiddleStride];
        const productRe = re[odd] * cosine - im[odd] * sine;
        const productIm = re[odd] * sine + im[odd] * cosine;

        re[odd] = re[even] - productRe;
        im[odd] = im[even] - productIm;
        re[even] += productRe;
        im[even] += productIm;
      }
    }
  }
}
