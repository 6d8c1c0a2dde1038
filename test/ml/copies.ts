/** Fresh copies of ml-matrix, and comparisons of a changed one with one that is left as it is. */
import { createRequire } from 'node:module';
import { expect } from 'vitest';
import { seeded } from '../native/support.js';
import { expectClose } from './support.js';

const require = createRequire(import.meta.url);

export function freshCopy(name = 'ml-matrix') {
  const file = require.resolve(name);
  const cached = require.cache[file];
  delete require.cache[file];
  const copy = require(file);
  if (cached) require.cache[file] = cached;
  else delete require.cache[file];
  return copy;
}

/** A copy as the preload leaves it, with no change to this process's loader. */
export function patchedCopy(name = 'ml-matrix') {
  const copy = freshCopy(name);
  require('../../dist/ml/register/patch.cjs').patch(copy, name);
  return copy;
}

/** Only the rows of a native result share a buffer. */
export const isNative = ({ data }) => data[0].buffer === data[1].buffer;

/** Seeded matrices of one copy. */
export function makersOf({ Matrix }) {
  const random = (rows, columns, seed = 1) =>
    Matrix.rand(rows, columns, { random: seeded(seed + 31 * rows + columns) });
  const symmetric = (n) => random(n, n).add(random(n, n).transpose());
  const definite = (n) => symmetric(n).add(Matrix.eye(n).mul(2 * n));
  return { random, symmetric, definite };
}

function outcomeOf(ml, work) {
  try {
    const value = work(ml, makersOf(ml));
    const isMatrix = ml.Matrix.isMatrix(value);
    return {
      kind: isMatrix ? [value.constructor === ml.Matrix, value.data[0]?.constructor] : undefined,
      value: isMatrix ? value.to2DArray() : value,
    };
  } catch (error) {
    return { error: `${error.name}: ${error.message}` };
  }
}

/** `work` gives close values of the same kind on both copies, or throws the same error. */
export function expectAlike([patched, original], work, label = work.toString()) {
  const [found, wanted] = [outcomeOf(patched, work), outcomeOf(original, work)];
  expect(found.error, label).toBe(wanted.error);
  expect(found.kind, label).toEqual(wanted.kind);
  if (!wanted.error) expectClose(found.value, wanted.value, 1e-10, label);
}
