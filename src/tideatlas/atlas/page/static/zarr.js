// Reads the atlas's Zarr: version 3, with consolidated metadata and Blosc chunks of LZ4.

import { fetchBytes, fetchJson, remembered } from "./requests.js";

const TYPES = {
  float32: Float32Array, float64: Float64Array, bool: Uint8Array,
  int8: Int8Array, int16: Int16Array, int32: Int32Array, int64: BigInt64Array,
  uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, uint64: BigUint64Array,
};
const MOST_CHUNKS_KEPT = 1500;
const REQUESTS_AT_ONCE = 24;

export class Zarr {
  #nodes;
  #chunk = remembered(MOST_CHUNKS_KEPT, async (key, type) => decode(unblosc(await fetchBytes(`${this.folder}/${key}`)), type));

  static async open(folder) {
    return new Zarr(folder, await fetchJson(`${folder}/zarr.json`));
  }

  constructor(folder, root) {
    this.folder = folder;
    this.#nodes = new Map([["", root], ...Object.entries(root.consolidated_metadata.metadata)]);
  }

  has(path) { return this.#nodes.has(path); }
  attributes(path) { return this.#nodes.get(path).attributes; }
  dims(path) { return this.#nodes.get(path).dimension_names ?? []; }
  shape(path) { return this.#nodes.get(path).shape; }

  /** The values, flat and in the array's order. `at` gives an index, or several, by dimension. */
  async read(path, at = {}) {
    const node = this.#nodes.get(path);
    const lengths = node.chunk_grid.configuration.chunk_shape;
    const wanted = node.shape.map((size, axis) => {
      const given = at[this.dims(path)[axis]];
      return given === undefined ? Array.from({ length: size }, (_, n) => n) : [given].flat();
    });
    const size = wanted.reduce((product, each) => product * each.length, 1);
    const values = node.data_type === "string" ? new Array(size) : new Float64Array(size);
    const [from, to] = [strides(lengths), strides(wanted.map((each) => each.length))];
    const runs = wanted.map((each, axis) => byChunk(each, lengths[axis], from[axis], to[axis]));
    const waiting = runs.reduce((all, next) => all.flatMap((a) => next.map((b) => [...a, b])), [[]]);
    const work = async () => {
      while (waiting.length) {
        const piece = waiting.pop();
        const key = [path, "c", ...piece.map((run) => run.chunk)].join("/");
        copy(await this.#chunk(key, node.data_type), values, piece, 0, 0, 0);
      }
    };
    await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, work));
    return values;
  }
}

function strides(shape) {
  return shape.map((_, axis) => shape.slice(axis + 1).reduce((a, b) => a * b, 1));
}

/** Along one axis: each chunk that is needed, with offsets into it and into the result. */
function byChunk(indexes, length, fromStride, toStride) {
  const runs = new Map();
  indexes.forEach((index, n) => {
    const chunk = Math.floor(index / length);
    if (!runs.has(chunk)) runs.set(chunk, { chunk, from: [], to: [] });
    runs.get(chunk).from.push((index % length) * fromStride);
    runs.get(chunk).to.push(n * toStride);
  });
  return [...runs.values()];
}

function copy(chunk, values, runs, axis, from, to) {
  if (axis === runs.length) {
    values[to] = typeof chunk[from] === "bigint" ? Number(chunk[from]) : chunk[from];
    return;
  }
  const run = runs[axis];
  for (let n = 0; n < run.from.length; n++) {
    copy(chunk, values, runs, axis + 1, from + run.from[n], to + run.to[n]);
  }
}

function decode(bytes, type) {
  if (type !== "string") return new TYPES[type](bytes.buffer);
  const view = new DataView(bytes.buffer);
  let at = 4;
  return Array.from({ length: view.getUint32(0, true) }, () => {
    const start = at + 4;
    at = start + view.getUint32(at, true);
    return new TextDecoder().decode(bytes.subarray(start, at));
  });
}

/** A Blosc 1 frame: a header, the offset of each block, and blocks of one or more streams. */
export function unblosc(frame) {
  const view = new DataView(frame.buffer, frame.byteOffset);
  const [flags, width] = [frame[2], frame[3]];
  const [size, blockSize, stored] = [4, 8, 12].map((at) => view.getUint32(at, true));
  if (stored !== frame.length) throw new Error("A part of the atlas is cut off or damaged.");
  if (flags & 0x02) return frame.slice(16, 16 + size); // not compressed
  const plain = new Uint8Array(size);
  for (let start = 0, number = 0; start < size; start += blockSize, number++) {
    const block = new Uint8Array(Math.min(blockSize, size - start));
    const split = !(flags & 0x10) && block.length === blockSize;
    const length = block.length / (split ? width : 1);
    let at = view.getUint32(16 + 4 * number, true);
    for (let filled = 0; filled < block.length; filled += length) {
      const stream = frame.subarray(at + 4, at + 4 + view.getUint32(at, true));
      if (stream.length === length) block.set(stream, filled);
      else unlz4(stream, block, filled);
      at += 4 + stream.length;
    }
    plain.set(block, start);
    if (flags & 0x01) unshuffle(block, plain, start, width);
  }
  return plain;
}

function unlz4(stream, output, end) {
  let at = 0;
  const length = (short) => {
    let total = short;
    for (let more = short === 15 ? 255 : 0; more === 255; total += more) more = stream[at++];
    return total;
  };
  while (at < stream.length) {
    const token = stream[at++];
    for (let literals = length(token >> 4); literals > 0; literals--) output[end++] = stream[at++];
    if (at >= stream.length) return;
    const back = stream[at++] | (stream[at++] << 8);
    for (let left = length(token & 15) + 4; left > 0; left--, end++) output[end] = output[end - back];
  }
}

function unshuffle(block, plain, start, width) {
  const count = Math.floor(block.length / width);
  for (let byte = 0; byte < width; byte++) {
    for (let n = 0; n < count; n++) plain[start + n * width + byte] = block[byte * count + n];
  }
}
