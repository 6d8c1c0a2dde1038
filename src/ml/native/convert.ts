/** The crossing between ml-matrix's matrices and views. */
import { types } from 'node:util';
import type { AbstractMatrix, Matrix } from 'ml-matrix';
import { requireHeap } from '../../core/storage.js';
import { View } from '../../core/view.js';
import { copyOf, requireRoom } from '../../linalg/edge.js';
import { callNow } from '../../runtime/settings.js';
import type { Library, MaybeMatrix, Shape } from './library.js';

/** ml-matrix's `Matrix` keeps one array for each row: a plain one in 6.0, and since then typed. */
interface Rows {
  rows: number;
  columns: number;
  data: (Float64Array | number[])[];
}

/** What V8 spends on a window on a typed array. */
const WINDOW_BYTES = 96;

/** Up to this length, a loop copies a row sooner than `set` has begun. */
const SHORT_ROW = 8;

function isRow(value: unknown): value is ArrayLike<unknown> {
  return Array.isArray(value) || types.isTypedArray(value);
}

function zeros({ rows, columns }: Shape): View {
  requireRoom(rows * columns, 'A copy of the matrix');
  return View.zeros(rows, columns);
}

/** The rows of a value, unless only its `get` knows its entries. */
function rowsOf({ Matrix }: Library, value: MaybeMatrix): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value as unknown[];
  const isPlain = value instanceof Matrix && value.get === Matrix.prototype.get;
  return isPlain ? (value as unknown as Rows).data : undefined;
}

/** Copies rows of numbers. There is no view of anything else. */
function copyOfRows(list: readonly unknown[]): View | undefined {
  if (!isRow(list[0])) return undefined;
  const a = zeros({ rows: list.length, columns: list[0].length });
  const { data, rows, columns } = a;
  for (let i = 0; i < rows; i++) {
    const row = list[i];
    const isTyped = row instanceof Float64Array;
    if (!(isTyped || isRow(row)) || row.length !== columns) return undefined;
    if (isTyped && columns > SHORT_ROW) {
      data.set(row, i * columns);
      continue;
    }
    for (let j = 0; j < columns; j++) {
      const entry = row[j];
      if (typeof entry !== 'number') return undefined;
      data[i * columns + j] = entry;
    }
  }
  return a;
}

/** The memory of rows that follow each other in one buffer, as `toMatrix` leaves them. */
function windowOnRows(list: readonly unknown[]): View | undefined {
  const [first] = list;
  // To ask a short array for its buffer makes V8 allocate one.
  if (!(first instanceof Float64Array) || first.length <= SHORT_ROW) return undefined;
  const { buffer, byteOffset, byteLength, length } = first;
  const follows = (row: unknown, i: number): boolean =>
    row instanceof Float64Array &&
    row.length === length &&
    row.byteOffset === byteOffset + i * byteLength &&
    row.buffer === buffer;
  if (list.length < 2 || !list.every(follows)) return undefined;
  return new View(new Float64Array(buffer, byteOffset, list.length * length), list.length, length);
}

/** A row-major copy. Malformed input gets ml-matrix's own error. */
export function toView(ml: Library, value: MaybeMatrix): View {
  const list = rowsOf(ml, value);
  const copied = list && copyOfRows(list);
  if (copied) return copied;

  const matrix = ml.Matrix.checkMatrix(value);
  const a = zeros(matrix);
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.columns; j++) a.set(i, j, matrix.get(i, j));
  }
  return a;
}

/** A view for reading. It is row-major or column-major, and may be on the value's own memory. */
export function readView(ml: Library, value: MaybeMatrix): View {
  const Transpose = ml.MatrixTransposeView;
  if (value instanceof Transpose && value.get === Transpose.prototype.get) {
    const { matrix } = value as unknown as { matrix: AbstractMatrix };
    // The view keeps its shape when the matrix behind it grows.
    if (matrix.rows === value.columns && matrix.columns === value.rows) {
      return readView(ml, matrix).t;
    }
  }
  const list = Array.isArray(value) ? undefined : rowsOf(ml, value);
  return (list && windowOnRows(list)) ?? toView(ml, value);
}

export function rowMajor(a: View): View {
  return a.isContiguous ? a : copyOf(a);
}

/** A real ml-matrix matrix. Its rows are windows on the view's memory if the layout allows. */
export function toMatrix(ml: Library, a: View): Matrix {
  requireHeap(a.rows, WINDOW_BYTES * a.rows, `A matrix of ml-matrix with ${a.rows} rows`);
  const { rows, columns, entries } = rowMajor(a);
  const { buffer, byteOffset } = entries;
  const matrix = new ml.Matrix(1, 1); // Before 6.6, there is no empty one.
  const storage = matrix as unknown as Rows;
  const isPlain = Array.isArray(storage.data.pop());
  for (let i = 0; i < rows; i++) {
    const row = new Float64Array(buffer, byteOffset + 8 * i * columns, columns);
    storage.data.push(isPlain ? Array.from(row) : row);
  }
  storage.rows = rows;
  storage.columns = columns;
  return matrix;
}

/**
 * The solution of a system, unless it is not finite. ml-matrix's LU, QR and Cholesky make theirs
 * from the right-hand sides, so it belongs to the same copy of ml-matrix as they do.
 */
export function toSolution(ml: Library, x: View, rightSides: MaybeMatrix): Matrix | undefined {
  if (!isFinite(x)) return undefined;
  if (rightSides instanceof ml.AbstractMatrix || !ml.Matrix.isMatrix(rightSides)) {
    return toMatrix(ml, x);
  }
  const foreign = (rightSides as AbstractMatrix).subMatrix(0, x.rows - 1, 0, x.columns - 1);
  for (let i = 0; i < x.rows; i++) {
    for (let j = 0; j < x.columns; j++) foreign.set(i, j, x.get(i, j));
  }
  return foreign;
}

export function isFinite(a: View): boolean {
  return callNow('extremes', { a, out: new Float64Array(2) }) < 0;
}

/** To the last bit, as ml-matrix means it. A matrix that is not finite never is. */
export function isSymmetric(a: View): boolean {
  return a.rows === a.columns && callNow('asymmetry', { a, out: new Float64Array(2) }) === 0;
}

/** Computes a value when it is first asked for. */
export function lazy<T>(compute: () => T): () => T {
  let value: T | undefined;
  return () => (value ??= compute());
}
