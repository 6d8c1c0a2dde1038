/** The type and layout of each argument. This backend accepts exactly what the addon accepts. */
import { types } from 'node:util';
import type { AnyStrided, Csr, NativeKernel, PrimitiveName } from '../../../binding.js';
import type { Primitives } from '../../../binding.js';
import { FUNCTIONS } from './entrywise.js';
import { PROFILES } from './kernels.js';
import { UNSIGNED } from './rows.js';
import { failure, place, transposed } from './steps.js';

type Check = (value: unknown, name: string) => void;
type Fields<T> = Record<keyof T, Check>;

const refuse = (name: string, expected: string): Error =>
  failure('INVALID_ARGUMENT', `${name} must be ${expected}`);

/** A check that `holds`, of a value that has passed `first`. */
function that<T>(expected: string, holds: (value: T) => boolean, first?: Check): Check {
  return (value, name) => {
    first?.(value, name);
    if (!holds(value as T)) throw refuse(name, expected);
  };
}

function record<T>(fields: Fields<T>): Check {
  const checks = Object.entries<Check>(fields);
  return (value, name) => {
    if (typeof value !== 'object' || value === null) throw refuse(name, 'an object');
    for (const [key, check] of checks) check((value as Record<string, unknown>)[key], key);
  };
}

function optional(check: Check): Check {
  return (value, name) => value === undefined || check(value, name);
}

const oneOf = (...names: string[]): Check =>
  that<string>('one of the names in binding.d.ts', (value) => names.includes(value));
const isFloats = (value: unknown): boolean =>
  types.isFloat64Array(value) || types.isFloat32Array(value);

const flag = that('true or false', (value) => typeof value === 'boolean');
const number = that('a number', (value) => typeof value === 'number');
const count = that<number>(
  'a whole number that is not negative',
  (value) => Number.isInteger(value) && value >= 0 && value <= 2 ** 53,
);
const doubles = that('a Float64Array', types.isFloat64Array);
const integers = that('an Int32Array', types.isInt32Array);
const floats = that('a Float64Array or a Float32Array', isFloats);
const strips = that('a list of arrays', (list) => Array.isArray(list) && list.every(isFloats));

function isRowMajor({ rows, columns, rowStride, columnStride }: AnyStrided): boolean {
  if (rows === 0 || columns === 0) return true;
  return (columnStride === 1 || columns === 1) && (rowStride >= columns || rows === 1);
}

const isColumnMajor = (a: AnyStrided): boolean => isRowMajor(transposed(a));

const anyView = that<AnyStrided>(
  'inside its array, which may have been transferred or resized',
  (a) => a.rows * a.columns === 0 || place(a, a.rows - 1, a.columns - 1) < a.data.length,
  that<AnyStrided>(
    'of a possible size',
    ({ rows, columns }) => Math.max(rows, columns, rows * columns) <= 2 ** 40,
    record<AnyStrided>({
      data: floats,
      offset: count,
      rows: count,
      columns: count,
      rowStride: count,
      columnStride: count,
    }),
  ),
);
const inDouble = (first: Check): Check =>
  that<AnyStrided>('in a Float64Array', (a) => types.isFloat64Array(a.data), first);
const anyDense = that<AnyStrided>(
  'row-major or column-major',
  (a) => isRowMajor(a) || isColumnMajor(a),
  anyView,
);
const points = that('row-major', isRowMajor, anyView);
const view = inDouble(anyView);
const dense = inDouble(anyDense);
const rowMajor = inDouble(points);
const columnMajor = that('column-major', isColumnMajor, view);

const csrFields = { columns: count, indptr: integers, indices: integers, values: doubles };
const csr = record<Csr>({ ...csrFields, rows: count });
const factor: Check = (value, name) => ('indptr' in Object(value) ? csr : view)(value, name);
const stream = { seed: count, stream: count };
const kernel = record<NativeKernel>({
  profile: oneOf(...Object.keys(PROFILES)),
  scale: number,
  offset: number,
  degree: count,
});

const SIGNATURES: { [Name in PrimitiveName]: Fields<Primitives[Name]> } = {
  gemm: { alpha: number, a: anyDense, b: anyDense, beta: number, c: anyDense },
  syrk: { alpha: number, a: anyDense, beta: number, c: rowMajor },
  gramProduct: { g: rowMajor, weights: doubles, v: view, out: dense },
  trsm: { triangle: anyDense, lower: flag, b: anyDense },
  potrf: { a: rowMajor },
  pstrf: { a: rowMajor, tolerance: number, pivots: integers },
  getrf: { a: columnMajor, pivots: integers },
  geqrf: { a: columnMajor, r: dense },
  syevd: { a: columnMajor, values: doubles },
  geev: { a: columnMajor, real: doubles, imaginary: doubles, vectors: columnMajor },
  gesdd: { a: columnMajor, u: columnMajor, values: doubles, vt: columnMajor },
  combine: { alpha: number, a: anyView, b: optional(anyView), beta: number, c: anyDense },
  applyFunction: { name: oneOf(...Object.keys(FUNCTIONS)), alpha: number, a: dense },
  fourierFeatures: { x: view, origin: view, factors: view, waves: dense, out: rowMajor },
  gather: { a: anyView, rows: optional(integers), columns: optional(integers), out: anyDense },
  rowDots: { a: anyView, b: anyView, out: doubles },
  extremes: { a: view, out: doubles },
  asymmetry: { a: view, out: doubles },
  distinctRows: { a: rowMajor, groups: integers, firsts: integers },
  advise: { array: floats, advice: oneOf('huge', 'discard') },
  scaledGram: { g: factor, scales: doubles, out: dense },
  sparseProduct: { a: factor, b: factor, out: dense },
  sparseGather: { a: csr, rows: integers, columns: integers, out: dense },
  sparseTranspose: { a: csr, indptr: integers, indices: integers, values: doubles },
  conjugateSteps: {
    ...{ a: csr, mu: number, scales: doubles, preconditioned: flag, rho: number },
    ...{ x: doubles, r: doubles, p: doubles, q: doubles, limits: doubles, record: dense },
    copy: optional(
      record({
        order: integers,
        indptr: integers,
        indices: integers,
        values: doubles,
        filled: flag,
      }),
    ),
  },
  sparseAsymmetry: { a: csr, out: doubles },
  sparseSigns: { ...stream, ...csrFields, magnitude: number },
  dct: { a: dense, inverse: flag, orthonormal: flag },
  kernelBlock: { kernel, x: points, y: points, out: anyDense },
  kernelDiagonal: { kernel, x: rowMajor, out: rowMajor },
  kernelGradient: { kernel, x: columnMajor, w: rowMajor, out: doubles },
  kernelStrips: { kernel, x: points, strips },
  kernelProduct: {
    kernel,
    x: points,
    y: optional(points),
    strips: optional(strips),
    v: view,
    out: dense,
    mirror: optional(record({ v: view, out: dense })),
  },
  treeOrder: { x: points, order: integers },
  nearestEarlier: { x: points, order: integers, ranks: doubles, rows: integers, out: integers },
  inverseFactor: {
    ...{ kernel, x: points, scales: doubles, shifts: doubles, f: points },
    ...{ rows: integers, candidates: integers, indices: integers, values: doubles, w: points },
  },
  random: { ...stream, distribution: oneOf('uniform', 'normal'), out: doubles },
  draw: { ...stream, weights: doubles, floor: number, out: integers },
  largest: { values: doubles, out: integers },
  parseRows: {
    text: that('a Uint8Array', types.isUint8Array),
    delimiter: oneOf(',', ';', '|', '\t', ' '),
    decimal: oneOf(...Object.keys(UNSIGNED)),
    cells: that('a string', (value) => typeof value === 'string'),
    numbers: rowMajor,
    places: integers,
  },
};

const CHECKS = new Map(
  Object.entries(SIGNATURES).map(([name, fields]) => [name, record<object>(fields)]),
);

export function checkArguments(name: string, args: unknown): void {
  const check = CHECKS.get(name);
  if (!check) throw failure('INVALID_ARGUMENT', `no primitive is named ${name}`);
  check(args, 'arguments');
}
