/** What ml-matrix gets exactly, and programs test exactly: symmetry, zeros and singularity. */
import * as original from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import * as dropIn from '../../src/ml/index.js';
import { isNative, patchedCopy } from './copies.js';
import { definite, expectClose, expectSameOutcome, random } from './support.js';

const { Matrix, MatrixTransposeView } = original;
const patched = patchedCopy();

const powersOfTwo = (n) => Array.from({ length: n }, (_, i) => [0, 1, -1, 0.5, 4][i % 5]);

/** Each is exactly symmetric in ml-matrix. */
const SYMMETRIC = {
  AᵀA: (times, a) => times(a.transpose(), a),
  AAᵀ: (times, a) => times(a, a.transpose()),
  'a view by its matrix': (times, a) => times(new MatrixTransposeView(a), a),
  'copies in nested arrays': (times, a) => times(a.transpose(), a.to2DArray()),
  'Aᵀ(−2A)': (times, a) => times(a.transpose(), a.clone().mul(-2)),
  'AᵀDA, for a mask of powers of two': (times, a) =>
    times(a.transpose(), a.clone().mulColumnVector(powersOfTwo(a.rows))),
  'the square of AᵀA': (times, a) => times(times(a.transpose(), a), times(a.transpose(), a)),
  '(WᵀAᵀ)(AW)': (times, a, w = random(a.columns, 29)) =>
    times(times(w.transpose(), a.transpose()), times(a, w)),
  'AᵀB + BᵀA': (times, a, b = random(a.rows, a.columns, 5)) =>
    times(a.transpose(), b).add(times(b.transpose(), a)),
};

const SHAPES = [
  [50, 17],
  [37, 45],
  [203, 101],
  [700, 9],
];

describe.each([
  ['the drop-in', dropIn, dropIn.mmul],
  ['the preload', patched, (a, b) => patched.AbstractMatrix.prototype.mmul.call(a, b)],
])('%s', (_, ml, times) => {
  const inOrder = (a, b) => a.mmul(b);

  it.each(Object.entries(SYMMETRIC))('keeps %s symmetric', (name, form) => {
    for (const [rows, columns] of SHAPES.filter(([m]) => m < 700 || name !== 'AAᵀ')) {
      const a = random(rows, columns);
      const [found, wanted] = [form(times, a), form(inOrder, a)];
      expect([wanted.isSymmetric(), found.isSymmetric()], `${rows} rows`).toEqual([true, true]);
      expectClose(found.to2DArray(), wanted.to2DArray(), 1e-13);
    }
    expect(isNative(form(times, random(203, 101)))).toBe(true);
  });

  it.each(SHAPES)('gives (AB)ᵀ the bits of BᵀAᵀ at %d × %d', (rows, columns) => {
    for (const width of [3, 31, Math.min(rows, 210)]) {
      const [a, b] = [random(rows, columns), random(columns, width)];
      const difference = times(a, b).transpose().sub(times(b.transpose(), a.transpose()));
      expect(difference.abs().max()).toBe(0);
    }
  });

  it('does not mirror a product that is only nearly symmetric', () => {
    const a = random(50, 33);
    const b = a.clone().set(4, 30, a.get(4, 30) + 1e-11);
    expectClose(times(a.transpose(), b).to2DArray(), a.transpose().mmul(b).to2DArray(), 1e-14);
  });

  it('has the zeros, infinities and NaNs of ml-matrix', () => {
    const a = Matrix.ones(40, 40).mul(-1).mulRow(3, 0);
    const pairs = [
      [a, Matrix.zeros(40, 30)],
      [a, Matrix.zeros(40, 3)],
      [a, a.clone().mulColumn(2, 0).transpose()],
      [a, a.transpose()],
      [a, a.clone().set(5, 5, Infinity).set(6, 7, NaN)],
      [a.clone().mul(1e200), a.clone().mul(1e200).mulRow(0, -1)],
    ];
    for (const [left, right] of pairs) {
      expect(times(left, right).to2DArray()).toEqual(left.mmul(right).to2DArray());
    }
  });

  it.each([1, 2, 3, 4, 5, 6])('has its verdict on dependent rows and columns, seed %d', (seed) => {
    const a = random(44, 44, seed);
    a.setColumn(40 - seed, a.getColumn(seed));
    const gram = a.transpose().mmul(a);
    const b = random(44, 2);
    for (const verdict of [
      ({ LU }) => new LU(a).isSingular(),
      ({ LU }) => new LU(a.transpose()).isSingular(),
      ({ QR }) => new QR(a).isFullRank(),
      ({ CHO }) => new CHO(gram).isPositiveDefinite(),
      ({ solve }) => solve(gram, b).to2DArray(),
      ({ determinant }) => determinant(gram),
    ]) {
      expectSameOutcome(
        () => verdict(ml),
        () => verdict(original),
        verdict.toString(),
      );
    }
  });

  it('does not take bad scaling for singularity', () => {
    const scales = Array.from({ length: 44 }, (_, i) => 2 ** (3 * i));
    const a = definite(44).mulRowVector(scales).mulColumnVector(scales);
    expect([new ml.LU(a).LU, new ml.CHO(a).L].map(isNative)).toEqual([true, true]);
  });
});
