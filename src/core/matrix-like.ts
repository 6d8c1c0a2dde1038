/** Reads the forms in which JavaScript programs hold matrices and vectors. */
import { types } from 'node:util';
import { describe, invalid, mustBe, NystromError, requireCount } from './errors.js';
import { integerFrom, isRecord } from './options.js';
import { plainArray, requireConvertible } from './storage.js';

/**
 * `NodeJS.TypedArray` in a program that has Node's types, where it varies with their version. It is
 * not named, so that our declarations compile without them.
 */
type TypedArray = typeof globalThis extends {
  Buffer: { copyBytesFrom(view: infer Known): unknown };
}
  ? Known
  : IntegerArray | BigInt64Array | BigUint64Array | Float32Array | Float64Array;

type IntegerArray =
  Int8Array | Uint8Array | Uint8ClampedArray | Int16Array | Uint16Array | Int32Array | Uint32Array;

/** A `number[]` or any typed array. */
export type Vector = readonly number[] | TypedArray;

/** An ndarray of scijs (with `stride`) or stdlib (with `strides`). */
export interface NdArrayLike {
  readonly data: unknown;
  readonly shape: ArrayLike<number>;
  readonly offset: number;
}

/**
 * A dense matrix. `{ rows, columns, data: Float64Array }` and a contiguous row-major ndarray of
 * doubles are read in place. Nested arrays, other typed arrays, ml-matrix and mathjs are copied.
 */
export type MatrixLike =
  | { readonly rows: number; readonly columns: number; readonly data: ArrayLike<number> | Vector }
  | readonly Vector[]
  | NdArrayLike
  | { readonly rows: number; readonly columns: number; get(i: number, j: number): number }
  | { size(): number[]; toArray(): unknown };

interface RowMajor {
  readonly rows: number;
  readonly columns: number;
  readonly data: Float64Array;
  /** Whether `data` is the caller's memory. */
  readonly shared: boolean;
}

interface MathjsMethods {
  toArray: () => unknown;
  storage?: () => string;
}

type List = ArrayLike<unknown>;

const size = integerFrom(0);

function isList(value: unknown): value is List {
  return Array.isArray(value) || types.isTypedArray(value);
}

/** Whether a value is a flat list, as opposed to a list of rows. */
export function isVector(value: unknown): value is Vector {
  return isList(value) && !isList(value[0]);
}

function toNumber(value: unknown, position: () => string): number {
  if (typeof value === 'number') return value;
  if (typeof value === 'bigint') return Number(value);
  throw invalid(position(), 'a number', value);
}

/** The zeros that a conversion fills, if they fit. */
function target(length: number, name: string): Float64Array {
  requireConvertible(8 * length, name);
  return plainArray(length);
}

function tabulate(
  rows: number,
  columns: number,
  name: string,
  entry: (i: number, j: number) => unknown,
): RowMajor {
  const data = target(rows * columns, name);
  for (let i = 0, at = 0; at < data.length; i++) {
    for (let j = 0; j < columns; j++) {
      const value = entry(i, j);
      data[at++] = typeof value === 'number' ? value : toNumber(value, () => `${name}[${i}][${j}]`);
    }
  }
  return { rows, columns, data, shared: false };
}

/** The length of a list, for checks that must come before it is read. */
export function lengthOf(value: unknown, name: string): number {
  if (isList(value)) return value.length;
  throw invalid(name, 'an array of numbers or a typed array', value);
}

/** The numbers of a list: the list itself if it is a `Float64Array`. */
export function readVector(value: unknown, name: string): Float64Array {
  if (types.isFloat64Array(value)) return value;
  const data = target(lengthOf(value, name), name);
  if (types.isTypedArray(value) && typeof value[0] === 'number') {
    data.set(value as ArrayLike<number>);
    return data;
  }
  for (let i = 0; i < data.length; i++) {
    const entry = (value as List)[i];
    data[i] = typeof entry === 'number' ? entry : toNumber(entry, () => `${name}[${i}]`);
  }
  return data;
}

function readNested(list: List, name: string): RowMajor {
  const columns = isList(list[0]) ? list[0].length : 0;
  requireConvertible(8 * list.length * columns, name); // before the rows are walked
  for (let i = 0; i < list.length; i++) {
    const row = list[i];
    if (!isList(row)) {
      const remedy = 'Write one row as [[1, 2]], and one column as [[1], [2]].';
      throw invalid(`${name}[${i}]`, 'a row of numbers', row, i === 0 ? remedy : undefined);
    }
    if (row.length === columns) continue;
    requireCount(`${name}[${i}]`, row.length, columns, 'entries', 'like the first row');
  }
  return tabulate(list.length, columns, name, (i, j) => (list[i] as List)[j]);
}

function readShape(shape: List, name: string): [rows: number, columns: number] {
  if (shape.length !== 2) {
    throw mustBe('SHAPE_MISMATCH', name, 'two-dimensional', `${shape.length}-dimensional`);
  }
  return [size(shape[0], `${name}.shape[0]`), size(shape[1], `${name}.shape[1]`)];
}

function readNdArray(array: Record<string, unknown>, shape: List, name: string): RowMajor {
  const [rows, columns] = readShape(shape, name);
  // An empty view that runs backwards has a negative offset.
  if (rows * columns === 0) return { rows, columns, data: plainArray(0), shared: false };
  const { data, get } = array;
  const strides = array.stride ?? array.strides;
  if (!isList(data) || !isList(strides)) {
    if (typeof get !== 'function') throw notAMatrix(array, name);
    return tabulate(rows, columns, name, (i, j) => get.call(array, i, j));
  }
  const [down, across] = [Number(strides[0]), Number(strides[1])];
  const offset = size(array.offset ?? 0, `${name}.offset`);
  const contiguous = (columns <= 1 || across === 1) && (rows <= 1 || down === columns);
  if (contiguous && types.isFloat64Array(data) && offset + rows * columns <= data.length) {
    return { rows, columns, data: data.subarray(offset, offset + rows * columns), shared: true };
  }
  return tabulate(rows, columns, name, (i, j) => data[offset + i * down + j * across]);
}

/** A matrix of mathjs. Its nested form would lose the width of one that has no rows. */
function readMathjs(matrix: Record<string, unknown>, shape: List, name: string): RowMajor {
  const [rows, columns] = readShape(shape, name);
  requireConvertible(8 * rows * columns, name); // before `toArray` makes a copy of its own
  const { storage, toArray } = matrix as unknown as MathjsMethods;
  const { _data: dense, _ptr: starts, _index: indices, _values: values } = matrix;
  const kind = storage?.call(matrix);
  if (kind !== 'sparse' || !isList(starts) || !isList(indices)) {
    const nested = kind === 'dense' && isList(dense) ? dense : toArray.call(matrix);
    return tabulate(rows, columns, name, (i, j) => (nested as (List | undefined)[])[i]?.[j]);
  }
  // Compressed columns. A pattern has no values, and its entries are ones.
  const data = plainArray(rows * columns);
  for (let j = 0; j < Math.min(columns, starts.length); j++) {
    const end = Math.min(Number(starts[j + 1]), indices.length);
    for (let k = Math.max(Number(starts[j]), 0); k < end; k++) {
      const i = Number(indices[k]);
      data[i * columns + j] = isList(values) ? toNumber(values[k], () => `${name}[${i}][${j}]`) : 1;
    }
  }
  return { rows, columns, data, shared: false };
}

function notAMatrix(value: unknown, name: string): NystromError {
  return new NystromError(
    'INVALID_ARGUMENT',
    `${name} must be a matrix, but it is ${describe(value)}. ` +
      'Pass a Matrix, { rows, columns, data } or an array of rows.',
  );
}

export function readMatrixLike(like: unknown, name: string): RowMajor {
  if (isList(like)) return readNested(like, name);
  if (!isRecord(like)) throw notAMatrix(like, name);
  if (isList(like.shape)) return readNdArray(like, like.shape, name);
  // In mathjs, `rows` is a method.
  if (typeof like.rows !== 'number' && typeof like.toArray === 'function') {
    const shape: unknown = typeof like.size === 'function' ? like.size.call(like) : undefined;
    if (isList(shape)) return readMathjs(like, shape, name);
    const nested: unknown = like.toArray.call(like);
    if (isList(nested)) return readNested(nested, name);
  }
  const { data, get } = like;
  if (!isList(data) && typeof get !== 'function') throw notAMatrix(like, name);
  const rows = size(like.rows, `${name}.rows`);
  const columns = size(like.columns, `${name}.columns`);
  if (typeof get === 'function' && !types.isTypedArray(data)) {
    return tabulate(rows, columns, name, (i, j) => get.call(like, i, j));
  }
  const length = lengthOf(data, `${name}.data`);
  requireCount(`${name}.data`, length, rows * columns, 'entries', `for ${rows} × ${columns}`);
  const flat = readVector(data, `${name}.data`);
  return { rows, columns, data: flat, shared: flat === data };
}
