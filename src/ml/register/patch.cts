/** Puts the replacements into one copy of ml-matrix. */
import type { AbstractMatrix, Matrix } from 'ml-matrix';
import type * as Errors from '../../core/errors.js';
import gains = require('../gains.cjs');
import type { Attempt } from '../native/index.js';
import type { Library, MaybeMatrix } from '../native/library.js';
import replacing = require('../replacements.cjs');
import engineFor = require('./engine.cjs');

const { shapeOf } = gains;

function warnUnknown(copy: string, reason: string): void {
  process.emitWarning(`nystrom/ml/register ${reason}, so ${copy} stays in JavaScript.`, {
    code: 'NYSTROM_ML_UNKNOWN',
  });
}

/** A program that ran without the preload runs with it: what the addon refuses goes to ml-matrix. */
function attemptFor(ml: Library, copy: string): Attempt {
  let isFamiliar: boolean | undefined;
  return (gain, name, ...args) => {
    const engine = isFamiliar === false ? undefined : engineFor(gain);
    if (!engine) return undefined;
    if (!(isFamiliar ??= engine.isFamiliar(ml))) {
      warnUnknown(copy, 'does not know how this version stores its numbers');
      return undefined;
    }
    try {
      return engine.run(ml, name, args);
    } catch (error) {
      if (error instanceof engine.NystromError) return undefined;
      throw error;
    }
  };
}

/** ml-matrix's general iteration need not end on NaN or infinity. The other cases are its own. */
function refuseEigen(a: AbstractMatrix, assumeSymmetric: boolean): void {
  if (a.rows <= 2 || assumeSymmetric || a.isSymmetric()) return;
  const { NystromError } = module.require('../../core/errors.js') as typeof Errors;
  throw new NystromError(
    'NOT_FINITE',
    'The matrix holds NaN or infinity, on which EigenvalueDecomposition may never end. Replace those entries.',
  );
}

/** Every other product of ml-matrix, from `mpow` to `covariance` and NIPALS, calls one of these. */
function patchProducts(prototype: AbstractMatrix, attempt: Attempt): void {
  type Product = 'mmul' | 'gram' | 'transposeMultiply' | 'mmulByTranspose';
  type Products = {
    [Name in Product]: (this: AbstractMatrix, ...args: Parameters<Matrix[Name]>) => Matrix;
  };
  const { mmul, gram, transposeMultiply, mmulByTranspose } = prototype as Products;
  const products: Products = {
    mmul(other: MaybeMatrix) {
      const { rows, columns } = shapeOf(other);
      const gain = rows === this.columns ? gains.ofProduct(this.rows, rows, columns) : 0;
      return (gain > 0 ? attempt(gain, 'mmul', this, other) : undefined) ?? mmul.call(this, other);
    },
    gram() {
      const gain = gains.ofSkippingProduct(this, this.columns, 1 / 2);
      return (gain > 0 ? attempt(gain, 'gram', this) : undefined) ?? gram.call(this);
    },
    transposeMultiply(other: MaybeMatrix) {
      const { rows, columns } = shapeOf(other);
      const gain = rows === this.rows ? gains.ofSkippingProduct(this, columns, 1) : 0;
      const c = gain > 0 ? attempt(gain, 'transposeMultiply', this, other) : undefined;
      return c ?? transposeMultiply.call(this, other);
    },
    mmulByTranspose(scale?: ArrayLike<number>) {
      const { rows, columns } = this;
      const fits = scale === undefined || scale?.length === columns;
      const gain = fits ? gains.ofProduct(rows, columns, rows, 1 / 2) : 0;
      const c = gain > 0 ? attempt(gain, 'mmulByTranspose', this, scale) : undefined;
      return c ?? mmulByTranspose.call(this, scale);
    },
  };
  // Older versions have only some of them.
  for (const [name, value] of Object.entries(products)) {
    if (name in prototype) Object.defineProperty(prototype, name, { value });
  }
}

/** `copy` names it in a warning. */
function patch(exports: Library, copy: string): void {
  if (!exports.AbstractMatrix || !exports.Matrix) return warnUnknown(copy, 'finds no Matrix');
  const ml = { ...exports };
  Object.defineProperty(ml.Matrix, replacing.ORIGINALS, { value: ml });
  const attempt = attemptFor(ml, copy);
  const replacements = replacing.replacementsFor(ml, {
    attempt,
    // LAPACK gives these in another order and at another scale, which a package may depend on.
    isGeneralEigenNative: false,
    refuseEigen,
  });
  for (const [name, replacement] of Object.entries(replacements)) {
    // The classes have short names too.
    for (const [alias, value] of Object.entries(ml)) {
      if (value === ml[name as keyof Library]) Reflect.set(exports, alias, replacement);
    }
  }
  patchProducts(ml.AbstractMatrix.prototype, attempt);
}

export = { patch, warnUnknown };
