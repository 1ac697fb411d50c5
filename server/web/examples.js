// Signals to try, made in the page.

/** @import { Call } from "./api/call.js" */
/**
 * @typedef {object} Example
 * @property {string} name
 * @property {string} about
 * @property {() => File} make
 * @property {Call} call One that suits the signal.
 */

const WAVE_FORMAT_IEEE_FLOAT = 3;
/** The constants of the "minimal standard" generator of Park and Miller. */
const MINSTD = { multiplier: 48_271, modulus: 2 ** 31 - 1 };

const sine = (/** @type {number} */ cycles) => Math.sin(2 * Math.PI * cycles);
const uint16 = (/** @type {number} */ value) => Uint16Array.of(value);
const uint32 = (/** @type {number} */ value) => Uint32Array.of(value);

/**
 * A mono WAV file in floats, so that no rounding noise hides what the filter leaves.
 * @param {string} name
 * @param {number} rate
 * @param {Float32Array<ArrayBuffer>} samples
 */
function wavFile(name, rate, samples) {
  const channels = 1;
  const sampleBytes = samples.BYTES_PER_ELEMENT;
  const format = new Blob([
    uint16(WAVE_FORMAT_IEEE_FLOAT),
    uint16(channels),
    uint32(rate),
    uint32(rate * sampleBytes),
    uint16(sampleBytes),
    uint16(8 * sampleBytes),
  ]);
  const formatChunk = ["fmt ", uint32(format.size), format];
  const dataChunk = ["data", uint32(samples.byteLength), samples];
  const content = new Blob(["WAVE", ...formatChunk, ...dataChunk]);
  return new File(["RIFF", uint32(content.size), content], name);
}

/** A tone that rises evenly from 0 to the Nyquist frequency, and fades in and out. */
function sweep() {
  const rate = 48_000;
  const seconds = 3;
  const fadeSeconds = 0.15;
  const amplitude = 0.25;
  const hertzPerSecond = rate / 2 / seconds;

  const samples = Float32Array.from({ length: rate * seconds }, (_, index) => {
    const time = index / rate;
    const fade = Math.min(1, time / fadeSeconds, (seconds - time) / fadeSeconds);
    const gain = sine(fade / 4) ** 2;
    return amplitude * gain * sine((hertzPerSecond / 2) * time * time);
  });
  return wavFile("sweep.wav", rate, samples);
}

/** Gives uniform noise from −0.5 to 0.5, the same each time. */
function noiseSource() {
  let state = 1;
  return () => {
    state = (state * MINSTD.multiplier) % MINSTD.modulus;
    return state / MINSTD.modulus - 0.5;
  };
}

/** An invented machine's log, with content on both sides of the output's Nyquist frequency. */
function sensors() {
  const rate = 2000;
  const seconds = 8;
  const noise = noiseSource();

  const rows = Array.from({ length: seconds * rate }, (_, index) => {
    const time = index / rate;

    // A shaft at 12 Hz, and a knock every 1.6 s that rings at 410 Hz.
    const ringing = 1.2 * Math.exp(-6 * (time % 1.6)) * sine(410 * time);
    const vibration = 0.4 * sine(12 * time) + ringing + 0.05 * noise();

    const pressure = 101.3 + 0.8 * sine(0.35 * time) + 0.2 * sine(3 * time) + 0.3 * noise();

    // The mains and its seventh harmonic, under a load that doubles halfway.
    const load = 1.5 + 0.5 * Math.tanh(3 * (time - seconds / 2));
    const current = load * (sine(50 * time) + 0.3 * sine(350 * time)) + 0.02 * noise();

    const cells = [time, vibration, pressure, current].map((value) => value.toFixed(5));
    return `${cells.join(",")}\n`;
  });
  return new File(["time,vibration_g,pressure_kPa,current_A\n", rows.join("")], "sensors.csv");
}

/** @type {Example[]} */
export const EXAMPLES = [
  {
    name: "Sweep",
    about:
      "A tone that rises to 24 kHz. " +
      "Whatever is left of it past the new Nyquist frequency is an alias.",
    make: sweep,
    call: { op: "resample", parameters: { rate: "32000" } },
  },
  {
    name: "Sensors",
    about: "Three sensors on a machine, logged at 2 kHz in a CSV file.",
    make: sensors,
    call: { op: "resample", parameters: { rate: "500" } },
  },
];
