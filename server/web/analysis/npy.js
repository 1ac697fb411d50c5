// An NPY file as the server writes it, seen as channels along a time axis. Nothing is copied.

/** @typedef {ArrayLike<number | bigint>} Values */
/** @typedef {{ dtype: string, View: new (buffer: ArrayBuffer, start: number) => Values }} Type */

/**
 * By their codes in a header. A complex sample is two values.
 * @type {Record<string, Type>}
 */
const TYPES = {
  i1: { dtype: "int8", View: Int8Array },
  i2: { dtype: "int16", View: Int16Array },
  i4: { dtype: "int32", View: Int32Array },
  i8: { dtype: "int64", View: BigInt64Array },
  u1: { dtype: "uint8", View: Uint8Array },
  u2: { dtype: "uint16", View: Uint16Array },
  u4: { dtype: "uint32", View: Uint32Array },
  u8: { dtype: "uint64", View: BigUint64Array },
  f4: { dtype: "float32", View: Float32Array },
  f8: { dtype: "float64", View: Float64Array },
  c8: { dtype: "complex64", View: Float32Array },
  c16: { dtype: "complex128", View: Float64Array },
};

/** Offsets in the file, from the description of `numpy.lib.format`. */
const VERSION_OFFSET = 6;
const HEADER_LENGTH_OFFSET = 8;

/** The real or the imaginary part of one channel. */
export class Component {
  /**
   * @param {Values} values
   * @param {number} start
   * @param {number} stride
   * @param {number} length
   */
  constructor(values, start, stride, length) {
    this.values = values;
    this.start = start;
    this.stride = stride;
    this.length = length;
  }

  /** @param {number} sample */
  at(sample) {
    return Number(this.values[this.start + sample * this.stride]);
  }
}

/** @param {number[]} lengths */
function product(lengths) {
  return lengths.reduce((total, length) => total * length, 1);
}

/**
 * A channel's index along each axis. Channels are counted with the last axis fastest.
 * @param {number} channel
 * @param {number[]} shape
 */
export function channelIndices(channel, shape) {
  return shape.map((length, axis) => Math.floor(channel / product(shape.slice(axis + 1))) % length);
}

/** @param {ArrayBuffer} buffer */
function readHeader(buffer) {
  // The header's length takes two bytes in version 1, and four in later ones.
  const view = new DataView(buffer);
  const littleEndian = true;
  const isVersion1 = view.getUint8(VERSION_OFFSET) === 1;
  const start = HEADER_LENGTH_OFFSET + (isVersion1 ? 2 : 4);
  const length = isVersion1
    ? view.getUint16(HEADER_LENGTH_OFFSET, littleEndian)
    : view.getUint32(HEADER_LENGTH_OFFSET, littleEndian);
  const text = new TextDecoder().decode(buffer.slice(start, start + length));

  const code = text.match(/'descr': *'[<|](\w+)'/)?.[1] ?? "";
  const tuple = text.match(/'shape': *\((.*?)\)/)?.[1] ?? "";
  const type = TYPES[code];
  const shape = tuple.match(/\d+/g)?.map(Number);
  if (!type || !shape) {
    throw new Error(`The page cannot plot an array with the header ${text.trim()}`);
  }
  const isColumnMajor = /'fortran_order': *True/.test(text);
  return { type, shape, isColumnMajor, dataOffset: start + length };
}

export class Npy {
  /**
   * By the index of their first value.
   * @type {Map<number, Component>}
   */
  #components = new Map();
  #values;
  /** Strides are in values, of which a complex sample has two. */
  #timeStride;
  #channelStrides;

  /**
   * @param {ArrayBuffer} buffer
   * @param {number} axis Time's. A negative one counts from the end.
   */
  constructor(buffer, axis) {
    const { type, shape, isColumnMajor, dataOffset } = readHeader(buffer);
    const timeAxis = axis < 0 ? axis + shape.length : axis;
    this.dtype = type.dtype;
    this.isComplex = type.dtype.startsWith("complex");
    this.samples = shape[timeAxis];
    this.channelShape = shape.toSpliced(timeAxis, 1);
    this.channels = product(this.channelShape);

    const valuesPerSample = this.isComplex ? 2 : 1;
    const strides = shape.map((_, index) => {
      const fasterAxes = isColumnMajor ? shape.slice(0, index) : shape.slice(index + 1);
      return valuesPerSample * product(fasterAxes);
    });
    this.#values = new type.View(buffer, dataOffset);
    this.#timeStride = strides[timeAxis];
    this.#channelStrides = strides.toSpliced(timeAxis, 1);
  }

  /**
   * A channel's real part, and then its imaginary part if it has one.
   * @param {number} channel
   */
  components(channel) {
    let start = 0;
    for (const [axis, index] of channelIndices(channel, this.channelShape).entries()) {
      start += index * this.#channelStrides[axis];
    }
    const starts = this.isComplex ? [start, start + 1] : [start];
    return starts.map((first) => this.#componentAt(first));
  }

  countNonFinite() {
    if (this.dtype.includes("int")) return 0;
    const values = this.#values;
    let count = 0;
    for (let index = 0; index < values.length; index++) {
      if (!Number.isFinite(values[index])) count += 1;
    }
    return count;
  }

  /**
   * Always the same object for the same start, so that what is known of it can be cached.
   * @param {number} start
   */
  #componentAt(start) {
    let component = this.#components.get(start);
    if (!component) {
      component = new Component(this.#values, start, this.#timeStride, this.samples);
      this.#components.set(start, component);
    }
    return component;
  }
}
