// The page in Chromium, against the real server: what its plots show, and how they are handled.

import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { assertNear } from "./support/assert.js";
import { User } from "./support/browser.js";
import { browser, page, server, user } from "./support/session.js";
import { npy, ramp, wav } from "./support/signals.js";

/**
 * Where the output's orange is in the upper half of the waveform's first lane, as fractions of its
 * width. The highest comes first.
 */
async function orangeInUpperHalf() {
  await user.nextFrame();
  const canvas = page.locator("#waveform canvas").first();
  return canvas.evaluate((element) => {
    const { width, height } = element;
    const { data } = element.getContext("2d").getImageData(0, 0, width, 0.45 * height);
    const positions = [];
    for (let pixel = 0; pixel < data.length / 4; pixel++) {
      const [red, , blue, alpha] = data.subarray(4 * pixel, 4 * pixel + 4);
      if (red > blue + 80 && alpha === 255) positions.push((pixel % width) / width);
    }
    return positions;
  });
}

/** Waits until the background of the filter's plot is drawn in a theme, "light" or "dark". */
function filterIsDrawnIn(theme) {
  return page.waitForFunction((expected) => {
    const canvas = document.querySelector("#filter canvas");
    if (!canvas) return false;
    const [red, , , alpha] = canvas.getContext("2d").getImageData(canvas.width - 30, 12, 1, 1).data;
    return alpha === 255 && (red < 60 ? "dark" : "light") === expected;
  }, theme);
}

test("the page opens on a result, whose plots show what the filter does", async () => {
  assert.equal(await user.readout("Backend"), "CPU");
  assert.equal(await user.readout("Rate"), "32 kHz");
  assert.equal(await user.readout("Samples × channels"), "96,000 × 1");
  assert.match(await user.readout("Compute"), /^[\d.]+ [µm]?s$/);

  // The sweep spreads a power of 0.25²/2 evenly over 24 kHz.
  const passed = await user.point("#spectrum", 0.4);
  assertNear(passed.input, 10 * Math.log10(0.25 ** 2 / 2 / 24_000), 0.3);
  assertNear(passed.output, passed.input, 0.1);
  const pastOutputNyquist = await user.point("#spectrum", 0.9);
  assert.doesNotMatch(pastOutputNyquist.text, /output/);

  await user.sees("#filter .caption", /Ratio 2\/3/);
  assertNear((await user.point("#filter", 0.3)).gain, 0, 0.01);
  assert((await user.point("#filter", 0.8)).gain < -125);
  assertNear((await user.point("#waveform", 0.85)).output, 0, 1e-6);
});

test("audio plays at its own rate and at its own level", async () => {
  await user.example("Sweep");
  await page.evaluate(() => {
    const { start } = AudioBufferSourceNode.prototype;
    AudioBufferSourceNode.prototype.start = function () {
      const peak = this.buffer.getChannelData(0).reduce((most, value) => Math.max(most, value));
      window.played = {
        rate: this.context.sampleRate,
        seconds: this.buffer.duration,
        peakPercent: Math.round(peak * 100),
      };
      start.call(this);
    };
  });
  await page.click("#play-output");
  const played = await page.waitForFunction(() => window.played);
  assert.deepEqual(await played.jsonValue(), { rate: 32_000, seconds: 3, peakPercent: 25 });

  await user.example("Sensors");
  const playButtons = page.locator('#waveform [id^="play"]:is(:visible, [aria-pressed="true"])');
  assert.equal(await playButtons.count(), 0);
});

test("keys, wheel and drag zoom down to single samples, and input and output line up", async () => {
  await user.open("ramp.npy", npy("<f8", [4000], ramp(4000)));
  await user.run({ op: "downsample", factor: "3", phase: "2" });
  const screen = page.locator("#waveform .screen");
  for (const key of [..."+".repeat(12), "Home"]) await screen.press(key);
  await user.sees("#waveform .caption", /^9 input samples and 3 output samples/);
  const cursor = await user.point("#waveform", 0.64);
  assert.deepEqual([Math.round(cursor.x), cursor.input, cursor.output], [5, 5, 5]);

  const { x, y, width } = await screen.boundingBox();
  await page.mouse.down();
  await page.mouse.move(x + 0.1 * width, y + 50);
  await page.mouse.up();
  await user.seesViewFrom("#waveform", "4.");

  await page.mouse.wheel(0, 600);
  await user.sees("#waveform .caption", /^\d\d input samples/);
  await screen.dblclick();
  await user.sees("#waveform .caption", /^4,000 input samples/);
});

test("two fingers that spread to twice their distance halve the view", async (t) => {
  const visitor = await User.arrive(browser, server.url, { hasTouch: true });
  t.after(() => visitor.page.close());
  await visitor.sees("#waveform .caption", /^144,000 input samples and/);
  await visitor.idle();
  const { x, y } = await visitor.page.locator("#waveform .screen").boundingBox();
  const fingersApart = (distance) => [
    { id: 0, x: x + 400, y: y + 50 },
    { id: 1, x: x + 400 + distance, y: y + 50 },
  ];

  const devtools = await visitor.page.context().newCDPSession(visitor.page);
  const touch = (type, touchPoints) =>
    devtools.send("Input.dispatchTouchEvent", { type, touchPoints });
  await touch("touchStart", fingersApart(100));
  await touch("touchMove", fingersApart(200));
  await touch("touchEnd", []);
  await visitor.sees("#waveform .caption", /^(71,999|72,000) input samples/);
  assert.deepEqual(visitor.faults, []);
});

test("a run of NaN is a gap in the waveform, whether it has columns or samples", async () => {
  for (const length of [600, 60_000]) {
    // A pulse at the start keeps the rest of the signal in the upper half of the lane.
    const samples = new Float64Array(length).fill(1);
    samples[0] = -1;
    samples.fill(NaN, 0.4 * length, 0.6 * length);
    await user.open("gap.npy", npy("<f8", [length], samples));
    await user.run({ op: "downsample", factor: "3", phase: "" });

    const orange = await orangeInUpperHalf();
    const isDrawnNear = (position) => orange.some((found) => Math.abs(found - position) < 0.05);
    assert.deepEqual([0.3, 0.52, 0.75].map(isDrawnNear), [true, false, true], `${length} samples`);
    assert.match((await user.point("#waveform", 0.52)).text, /input NaN/);
  }
});

test("the samples of a 100 MB file stay off the main thread, and one spike shows", async () => {
  const samples = new Int16Array(50e6);
  samples[2 * 12_345_678] = 16_384;
  const path = join(server.folder, "long.wav");
  writeFileSync(path, wav({ rate: 48_000, channels: 2, bits: 16 }, Buffer.from(samples.buffer)));
  await page.setInputFiles("#file", path);
  await user.idle();
  await user.run({ op: "downsample", factor: "2" });
  await user.sees("#waveform .caption", /^25,000,000 input samples and 12,500,000 output/);
  await user.sees("#spectrum .caption", /^Excerpts/);

  const devtools = await page.context().newCDPSession(page);
  const heap = await devtools.send("Runtime.getHeapUsage");
  assert(heap.usedSize + heap.backingStorageSize < 45e6, JSON.stringify(heap));

  const [highest] = await orangeInUpperHalf();
  assertNear(highest, 0.52, 0.03);
});

test("the plots follow the theme, and a phone needs no sideways scrolling", async () => {
  await user.example("Sensors");
  await user.sees("#filter .caption");
  await filterIsDrawnIn("light");
  await page.emulateMedia({ colorScheme: "dark" });
  await filterIsDrawnIn("dark");
  await page.click("#theme");
  await filterIsDrawnIn("light");

  await page.setViewportSize({ width: 320, height: 640 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);
});
