// Signals, and input files written by their formats' specifications.

/** The constants of the "minimal standard" generator of Park and Miller. */
const MINSTD = { multiplier: 48_271, modulus: 2 ** 31 - 1 };
const WAVE_FORMAT_PCM = 1;
const TAR_BLOCK = 512;
/** Where the fields of a ustar header start. */
const TAR_FIELDS = { name: 0, mode: 100, size: 124, checksum: 148, type: 156, magic: 257 };

const uint16 = (value) => Buffer.from(Uint16Array.of(value).buffer);
const uint32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const octal = (value, digits) => value.toString(8).padStart(digits, "0");

/** 0, 1, 2 and so on. */
export function ramp(length) {
  return Float64Array.from({ length }, (_, index) => index);
}

/** Seeded, and uniform from −1 to 1. */
export function noise(length, seed = 1) {
  let state = seed;
  return Float64Array.from({ length }, () => {
    state = (state * MINSTD.multiplier) % MINSTD.modulus;
    return (2 * state) / MINSTD.modulus - 1;
  });
}

export function npy(descr, shape, values, { fortranOrder = false } = {}) {
  const order = fortranOrder ? "True" : "False";
  const tuple = `(${shape.join(", ")},)`;
  const fields = `{'descr': '${descr}', 'fortran_order': ${order}, 'shape': ${tuple}, }`;
  // The values start at byte 128.
  const header = Buffer.from(`${fields.padEnd(117)}\n`);
  const magic = Buffer.from("\x93NUMPY\x01\x00", "latin1");
  return Buffer.concat([magic, uint16(header.length), header, new Uint8Array(values.buffer)]);
}

function riffChunk(id, ...parts) {
  const content = Buffer.concat(parts);
  return Buffer.concat([Buffer.from(id), uint32(content.length), content]);
}

/** `bytes` are interleaved integer samples. */
export function wav({ rate, channels, bits }, bytes) {
  const frameBytes = (channels * bits) / 8;
  const format = riffChunk(
    "fmt ",
    uint16(WAVE_FORMAT_PCM),
    uint16(channels),
    uint32(rate),
    uint32(rate * frameBytes),
    uint16(frameBytes),
    uint16(bits),
  );
  return riffChunk("RIFF", Buffer.from("WAVE"), format, riffChunk("data", bytes));
}

/** An archive of one file. */
export function tar(name, content) {
  const header = Buffer.alloc(TAR_BLOCK);
  header.write(name, TAR_FIELDS.name);
  header.write("0000644", TAR_FIELDS.mode);
  header.write(octal(content.length, 11), TAR_FIELDS.size);
  header.write("0", TAR_FIELDS.type);
  header.write("ustar\x0000", TAR_FIELDS.magic);

  // The checksum counts its own field as spaces.
  header.write(" ".repeat(8), TAR_FIELDS.checksum);
  const checksum = header.reduce((sum, byte) => sum + byte);
  header.write(`${octal(checksum, 6)}\0`, TAR_FIELDS.checksum);

  const padding = Buffer.alloc(Math.ceil(content.length / TAR_BLOCK) * TAR_BLOCK - content.length);
  const endOfArchive = Buffer.alloc(2 * TAR_BLOCK);
  return Buffer.concat([header, content, padding, endOfArchive]);
}
