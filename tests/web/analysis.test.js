// The page's arithmetic, against its definitions.

import assert from "node:assert/strict";
import { test } from "node:test";
import { envelope } from "../../server/web/analysis/envelope.js";
import { fft } from "../../server/web/analysis/fft.js";
import { Component, Npy } from "../../server/web/analysis/npy.js";
import { density } from "../../server/web/analysis/spectrum.js";
import { ticks } from "../../server/web/plot/ticks.js";
import { assertNear } from "./support/assert.js";
import { noise, npy, ramp } from "./support/signals.js";

const SEGMENT_LENGTH = 1000;
/** Such a segment is padded to 1,024 points. */
const HALF_A_BIN = 1 / 2048;

function componentOf(values) {
  return new Component(values, 0, 1, values.length);
}

/** `shape` is the sine or the cosine, and `frequency` is in cycles per sample. */
function tone(shape, frequency) {
  return ramp(20_000).map((n) => shape(2 * Math.PI * frequency * n));
}

/** Of one whole channel, given as its real part and perhaps its imaginary one. */
function densityOf(...parts) {
  const range = { min: 0, max: parts[0].length };
  return density([parts.map(componentOf)], 0, range, SEGMENT_LENGTH);
}

function totalPower({ frequency, power }) {
  const binWidth = frequency[1] - frequency[0];
  return binWidth * power.reduce((sum, value) => sum + value);
}

function peakFrequency({ frequency, power }) {
  return frequency[power.indexOf(Math.max(...power))];
}

/** Bin `k` of the DFT of x + iy. */
function dftBin(x, y, k) {
  const bin = { re: 0, im: 0 };
  for (let n = 0; n < x.length; n++) {
    const angle = (-2 * Math.PI * k * n) / x.length;
    bin.re += x[n] * Math.cos(angle) - y[n] * Math.sin(angle);
    bin.im += x[n] * Math.sin(angle) + y[n] * Math.cos(angle);
  }
  return bin;
}

test("the FFT equals the sum that defines it", () => {
  for (const size of [1, 2, 8, 128]) {
    const x = noise(size, 3);
    const y = noise(size, 5);
    const re = x.slice();
    const im = y.slice();
    fft(re, im);

    for (let k = 0; k < size; k++) {
      const expected = dftBin(x, y, k);
      assertNear(re[k], expected.re, 1e-11);
      assertNear(im[k], expected.im, 1e-11);
    }
  }
});

test("a tone's density has its power and its frequency, and leaks less than any filter", () => {
  const frequency = 0.1234;
  const found = densityOf(tone(Math.sin, frequency));
  assertNear(totalPower(found), 0.5, 1e-9);
  assertNear(peakFrequency(found), frequency, HALF_A_BIN);

  const isSideLobe = (_, bin) => Math.abs(found.frequency[bin] - frequency) > 0.012;
  const leakage = Math.max(...found.power.filter(isSideLobe));
  assert(leakage < 1e-19 * Math.max(...found.power));
});

test("white noise has a density of twice its variance", () => {
  const variance = 1 / 3;
  const { power } = densityOf(noise(200_000));
  for (const value of power.subarray(1, -1)) assertNear(value, 2 * variance, 0.15);
});

test("a complex tone shows on its own side of zero", () => {
  const found = densityOf(tone(Math.cos, -0.2), tone(Math.sin, -0.2));
  assertNear(peakFrequency(found), -0.2, HALF_A_BIN);
  assertNear(totalPower(found), 1, 1e-9);
});

test("a NaN spoils only the segments that hold it", () => {
  const samples = tone(Math.sin, 0.1);
  samples[9000] = NaN;
  assertNear(totalPower(densityOf(samples)), 0.5, 1e-9);
});

test("an envelope covers any stretch, and each column has the extremes of its samples", () => {
  // So high a power leaves rare spikes, which a column must not miss.
  const values = noise(300_000).map((value) => value ** 101);
  for (const [index, random] of noise(40, 7).entries()) {
    const min = Math.floor((random + 1) * 50_000);
    const max = min + 500 + 120 * index ** 2;
    const { x, y, top } = envelope(componentOf(values), { min, max }, 100);

    const halfColumn = (x[1] - x[0]) / 2;
    for (const [column, centre] of x.entries()) {
      const samples = values.subarray(centre - halfColumn, centre + halfColumn + 1);
      assert.equal(y[column], Math.min(...samples));
      assert.equal(top[column], Math.max(...samples));
    }
    assert(x[0] - halfColumn <= min);
    assert(x.at(-1) + halfColumn >= max);
  }
});

test("a channel is found along any axis, in both orders", () => {
  function samplesOf({ fortranOrder, axis, channel }) {
    const file = npy("<i2", [2, 3, 4], Int16Array.from(ramp(24)), { fortranOrder });
    const [real] = new Npy(Uint8Array.from(file).buffer, axis).components(channel);
    return Array.from({ length: real.length }, (_, index) => real.at(index));
  }
  assert.deepEqual(samplesOf({ fortranOrder: false, axis: 1, channel: 6 }), [14, 18, 22]);
  assert.deepEqual(samplesOf({ fortranOrder: true, axis: -1, channel: 5 }), [5, 11, 17, 23]);
});

test("ticks lie in their range and their labels tell them apart, at any scale", () => {
  const ranges = [
    { min: 0, max: 3 },
    { min: -1e-9, max: 1e-9 },
    { min: -1e-20, max: 1e-20 },
    { min: 1234.56789, max: 1234.56791 },
    { min: 1.0000004, max: 1.0000004001 },
    { min: -3e20, max: 1e19 },
    { min: 2e9, max: 2e9 + 8 },
  ];
  for (const { min, max } of ranges) {
    const found = ticks({ min, max }, 8);
    assert(found.length >= 3 && found.length <= 9);
    for (const { value, label } of found) {
      assertNear(value, (min + max) / 2, (max - min) * 0.5001);
      assertNear(Number(label.replaceAll("−", "-")), value, (max - min) / 1000);
    }
  }
});
