// The page in Chromium, against the real server: how it reads each kind of file.

import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { HALF_RATE, page, user } from "./support/session.js";
import { npy, ramp, tar, wav } from "./support/signals.js";

test("audio is shown within ±1 whatever it is read from or written as", async () => {
  await user.example("Sweep");
  // One sample at half of full scale, by its bits. Those of 8 bits are unsigned.
  const halfScale = { 8: [0xc0], 16: [0, 0x40], 24: [0, 0, 0x40] };
  const cases = [
    { bits: 8, format: "wav" },
    { bits: 16, format: "csv" },
    { bits: 16, format: "json" },
    { bits: 24, format: "npy" },
    { bits: 24, format: "raw" },
    { bits: 24, format: "wav" },
  ];
  for (const { bits, format } of cases) {
    const bytes = Buffer.concat(Array(2 * 400).fill(Buffer.from(halfScale[bits])));
    await user.open("half.wav", wav({ rate: 8000, channels: 2, bits }, bytes));
    await user.run({ rate: "4000", format });
    await user.sees("#waveform .caption", /^400 input samples and 200 output/);

    const { input, output, text } = await user.point("#waveform", 0.5);
    assert.deepEqual([input, output], [0.5, 0.5], `${bits} bits to ${format}: ${text}`);
  }
});

test("an ambiguous array gets advice, and then any of its channels can be chosen", async () => {
  // Each channel holds its own number.
  const values = ramp(4000).map((index) => Math.floor(index / 100));
  await user.open("wide.npy", npy("<f8", [40, 100], values));
  await user.sees("#error", /ambiguous.*axis=-1/);
  assert(await page.isVisible('[name="axis"]'));
  await user.run({ ...HALF_RATE, axis: "-1" });
  assert.equal(await user.readout("Samples × channels"), "50 × 40");

  const field = page.getByLabel("Channels (0 to 39)");
  await field.fill("40");
  await field.press("Enter");
  assert.match(await field.evaluate((input) => input.validationMessage), /from 0 to 39/);

  await field.fill("37");
  await field.press("Enter");
  await user.idle();
  const { input, output } = await user.point("#waveform", 0.5);
  assert.deepEqual([input, output], [37, 37]);
});

test("a time axis that a JSON field sets is the one plotted", async () => {
  const data = [Array(60).fill(1), Array(60).fill(2)];
  await user.open("rows.json", JSON.stringify({ data, axis: -1 }));
  await user.run(HALF_RATE);
  await user.sees("#waveform .caption", /^60 input samples and 30 output/);
});

test("headerless samples are read as told, and the next file is not", async () => {
  await user.open("samples.pcm", Buffer.alloc(4000));
  await user.sees("#error", /input_dtype/);
  await user.run({ ...HALF_RATE, input_dtype: "int16", channels: "2", input_rate: "1000" });
  assert.equal(await user.readout("Rate"), "500 Hz");

  await user.open("levels.csv", "level\n1\n2\n3\n");
  assert.match(await user.sees("#input-facts"), /^3 samples · 1 channel · no rate/);
});

test("what the reader finds in a table is shown before anything runs", async () => {
  const row = (/** @type {number} */ n) => `${n},${n / 100},${n % 7}.5,${n === 1 ? "<b>" : ""}\n`;
  const rows = Array.from(ramp(50), row).join("");
  await user.open("rig.csv", `Bench 4\n\nFrame,Time,x,Comment\n,s,mV,\n${rows}`);

  assert.equal(await user.sees("#preview caption", /Time/), "Time: Time");
  const header = await page.locator("#preview th").allTextContents();
  assert.deepEqual(header, ["Time", "Frame", "x", "Comment"]);
  assert.equal(await page.locator("#preview td").nth(7).textContent(), "<b>");
  await user.sees("#input-notes", /"Frame", "Comment" are states/);

  await user.run(HALF_RATE);
  await user.sees("#waveform .caption", /^50 input samples and 25 output/);
});

test("a table with uneven times is shown on a grid, beside its output", async () => {
  const time = (/** @type {number} */ n) => (n + (n % 4 === 1 ? 0.3 : 0)) / 100;
  const rows = Array.from(ramp(201), (n) => `${time(n).toFixed(4)},${n % 7}.5\n`).join("");
  await user.open("imu.csv", `time,ax\n${rows}`);

  assert.equal(await user.sees("#preview caption", /Time/), "Time: time");
  await user.sees("#note", /uneven.*grid of 100 Hz/);
  await user.run({ ...HALF_RATE, up: "", down: "", rate: "50" });
  await user.sees("#waveform .caption", /^201 input samples and 101 output/);
});

test("audio that has no signature is still known as audio", async () => {
  // MPEG-1 Layer III frames of 128 kbit/s at 44.1 kHz, mono, whose zeros are silence.
  const frame = Buffer.concat([Buffer.from([0xff, 0xfb, 0x90, 0xc0]), Buffer.alloc(413)]);
  await user.open("silence", Buffer.concat(Array(20).fill(frame)));
  assert.match(await user.sees("#input-facts"), /44.1 kHz/);
  assert(await page.isVisible("#play-input"));
});

test("a complex signal shows both parts, and negative frequencies", async () => {
  const angles = Array.from(ramp(8192), (n) => -2 * Math.PI * 0.125 * n);
  const pairs = angles.flatMap((angle) => [Math.cos(angle), Math.sin(angle)]);
  await user.open("iq.npy", npy("<c16", [8192], Float64Array.from(pairs)));
  await user.seesViewFrom("#spectrum", "−0.5 cycles");

  await user.nextFrame();
  const lanes = await page.locator("#waveform .lane-name").allTextContents();
  assert.deepEqual(lanes, ["ch 0 real", "ch 0 imaginary"]);
  const screen = page.locator("#waveform .screen");
  assert.equal(await screen.evaluate(({ style }) => style.getPropertyValue("--lanes")), "2");
});

test("a slow table is planned at its exact rate, and its gaps are counted", async () => {
  const rows = Array.from(ramp(600), (minute) => `${60 * minute},${minute === 300 ? "NaN" : 1}\n`);
  await user.open("minutes.csv", `time,level\n${rows.join("")}`);
  assert.match(await user.sees("#input-facts"), /600 samples.* 1 not finite/);

  await user.run({ op: "resample", rate: "0.05", format: "" });
  await user.sees("#filter .caption", /Ratio 3\/1 /);
  assert.equal(await user.readout("Samples × channels"), "1,800 × 1");
  const notFinite = await user.readout("Not finite");
  assert(Number(notFinite.replace(",", "")) > 1);
});

test("an archive is converted without being plotted", async () => {
  await user.open("clips.tar", tar("a.npy", npy("<f8", [100], ramp(100))));
  await user.run(HALF_RATE);
  await user.sees("#note", /archive are not plotted/);

  const { name, bytes } = await user.download();
  assert.equal(name, "clips-resample.tar");
  assert.match(bytes.toString("latin1"), /'shape': \(50,\)/);
});

test("a compressed archive keeps its kind, and the notes on its members stay text", async () => {
  const loud = npy("<f8", [100], ramp(100).fill(1000));
  await user.open("clips.tar.gz", gzipSync(tar("<b>loud.npy", loud)));
  await user.run({ ...HALF_RATE, dtype: "int8" });
  await user.sees("#notes", /^Member "<b>loud.npy": 50 samples were clipped/);
  assert.equal((await user.download()).name, "clips-resample.tar.gz");

  await user.run(HALF_RATE);
  assert(await page.isHidden("#notes"));
});

test("the mean of the channels is plotted beside each of them, in any format", async () => {
  // A quarter and a half of full scale.
  const bytes = Buffer.concat(Array(400).fill(Buffer.from([0, 0x20, 0, 0x40])));
  await user.open("two.wav", wav({ rate: 8000, channels: 2, bits: 16 }, bytes));
  for (const format of ["flac", "raw", "npy"]) {
    await user.run({ ...HALF_RATE, mono: "true", format });
    assert.equal(await user.readout("Samples × channels"), "200 × 1", format);

    const { input, output } = await user.point("#waveform", 0.5, 0.7);
    assert.deepEqual([input, output], [0.5, 0.375], format);
  }
  await user.set({ mono: "" });
});
