/**
 * ml-matrix's decompositions and solves, which go native where that gains time. A decomposition is a
 * subclass that fills in ml-matrix's own fields. Whatever is small, malformed or in doubt goes on
 * to ml-matrix, and so gets its results and its errors.
 *
 * This is CommonJS because a preload that starts Node's loader of ES modules slows a short program.
 */
const gains = require('./gains.cjs');

/** @import * as MlMatrix from 'ml-matrix' */
/** @import { Attempt } from './native/index.js' */
/** @import { Fields, Library, MaybeMatrix, Qr, Replacements } from './native/library.js' */
/** @import { FormedQr } from './native/qr.js' */

/**
 * @typedef {object} Host What the drop-in and the preload do differently.
 * @property {Attempt} attempt
 * @property {boolean} isGeneralEigenNative For a matrix that is not symmetric.
 * @property {(a: MlMatrix.AbstractMatrix, assumeSymmetric: boolean) => void} refuseEigen May throw,
 *   for a square matrix that is not finite.
 */

const { shapeOf } = gains;

/** Under this key, the `Matrix` of a copy that has been changed keeps its former exports. */
const ORIGINALS = Symbol.for('nystrom.ml.originals');

/** What ml-matrix's constructor is given when the fields come from elsewhere. */
const UNIT = [[1]];

/**
 * The fields of a decomposition.
 * @type {<Name extends keyof Fields>(name: Name, decomposition: object) => Fields[Name]}
 */
const fieldsOf = (_, decomposition) => /** @type {never} */ (decomposition);

/**
 * Puts fields in place of those that UNIT left. A getter among them runs when its field is read.
 * @type {(decomposition: object, fields: object) => void}
 */
function adopt(decomposition, fields) {
  const target = /** @type {Record<string, unknown>} */ (decomposition);
  for (const [key, field] of Object.entries(Object.getOwnPropertyDescriptors(fields))) {
    if (!(key in target)) continue;
    /** @type {unknown} */
    const value = field.value;
    if ('value' in field) {
      // The vectors of 6.0 are plain arrays.
      target[key] = Array.isArray(target[key]) ? [.../** @type {Float64Array} */ (value)] : value;
    } else {
      /** @type {(value: unknown) => void} */
      const set = (value) => void Object.defineProperty(target, key, { value, writable: true });
      Object.defineProperty(target, key, { ...field, set });
    }
  }
}

/** @type {(a: MlMatrix.AbstractMatrix) => boolean} */
function isFinite(a) {
  for (let i = 0; i < a.rows; i++) {
    for (let j = 0; j < a.columns; j++) if (a.get(i, j) * 0 !== 0) return false;
  }
  return true;
}

/**
 * @param {Library} exports Those of one copy of ml-matrix.
 * @returns {Library} What they were at first, so that no fallback comes back to a replacement.
 */
function originalsOf(exports) {
  return /** @type {Library | undefined} */ (Reflect.get(exports.Matrix, ORIGINALS)) ?? exports;
}

/**
 * @param {Library} ml
 * @param {Host} host
 * @returns {Replacements}
 */
function replacementsFor(ml, { attempt, isGeneralEigenNative, refuseEigen }) {
  const { Matrix } = ml;

  /**
   * ml-matrix works in a clone, and that of a `SymmetricMatrix` mirrors every write, which spoils
   * the result. One that is not tiny may go native, and must be right whoever computes it.
   * @type {(value: MaybeMatrix) => MlMatrix.Matrix}
   */
  const plain = (value) => {
    const a = /** @type {MlMatrix.Matrix & { klassType?: string }} */ (value);
    return a?.klassType !== undefined && !gains.isTiny(a) ? new Matrix(a) : a;
  };

  class CholeskyDecomposition extends ml.CholeskyDecomposition {
    /** @param {MaybeMatrix} value */
    constructor(value) {
      const gain = gains.ofCholesky(shapeOf(value));
      const fields = gain > 0 ? attempt(gain, 'cholesky', value) : undefined;
      super(fields ? UNIT : value);
      if (fields) adopt(this, fields);
    }

    /** @override @param {MaybeMatrix} value */
    solve(value) {
      const fields = fieldsOf('CholeskyDecomposition', this);
      const gain = gains.ofSubstitution(fields.L, shapeOf(value));
      const isWorthIt = gain > 0 && fields.positiveDefinite !== false;
      const x = isWorthIt ? attempt(gain, 'solveByCholesky', fields, value) : undefined;
      return x ?? super.solve(plain(value));
    }
  }

  class LuDecomposition extends ml.LuDecomposition {
    /** @param {MaybeMatrix} value */
    constructor(value) {
      const gain = gains.ofLu(shapeOf(value));
      const fields = gain > 0 ? attempt(gain, 'lu', value) : undefined;
      super(fields ? UNIT : plain(value));
      if (fields) adopt(this, fields);
    }

    /** @override @param {MaybeMatrix} value */
    solve(value) {
      const fields = fieldsOf('LuDecomposition', this);
      const gain = gains.ofSubstitution(fields.LU, shapeOf(value));
      const isWorthIt = gain > 0 && !this.isSingular();
      const x = isWorthIt ? attempt(gain, 'solveByLu', fields, value) : undefined;
      return x ?? super.solve(/** @type {MlMatrix.Matrix} */ (value));
    }
  }

  /** @type {new (value: MaybeMatrix) => Qr} */
  const OriginalQr = ml.QrDecomposition;

  class QrDecomposition extends OriginalQr {
    /** @type {FormedQr | undefined} */
    #formed;

    /** @param {MaybeMatrix} value */
    constructor(value) {
      const gain = gains.ofQr(shapeOf(value));
      const formed = gain > 0 ? attempt(gain, 'qr', value) : undefined;
      super(formed ? UNIT : plain(value));
      this.#formed = formed;
      if (formed) adopt(this, formed.fields);
    }

    /** @override */
    isFullRank() {
      return this.#formed !== undefined || super.isFullRank();
    }

    /** @override @param {MaybeMatrix} value */
    solve(value) {
      const formed = this.#formed;
      const b = shapeOf(value);
      const fits = formed?.q.rows === b.rows && b.columns > 0;
      const x = fits ? attempt(Infinity, 'solveByQr', formed, value) : undefined;
      return x ?? super.solve(plain(value));
    }

    /** @override */
    get orthogonalMatrix() {
      const formed = this.#formed;
      return (formed && attempt(Infinity, 'factorOfQr', formed, 'q')) ?? super.orthogonalMatrix;
    }

    /** @override */
    get upperTriangularMatrix() {
      const formed = this.#formed;
      return (
        (formed && attempt(Infinity, 'factorOfQr', formed, 'r')) ?? super.upperTriangularMatrix
      );
    }
  }

  /** @type {(gain: number, value: MaybeMatrix, options?: MlMatrix.IEVDOptions) => object | undefined} */
  function attemptEigen(gain, value, options = {}) {
    if (options === null) return undefined;
    const assumeSymmetric = Boolean(options.assumeSymmetric);
    const isNative =
      isGeneralEigenNative || assumeSymmetric || Matrix.checkMatrix(value).isSymmetric();
    return isNative ? attempt(gain, 'eigen', value, assumeSymmetric) : undefined;
  }

  /** @type {(value: MaybeMatrix, options?: MlMatrix.IEVDOptions) => MlMatrix.AbstractMatrix} */
  function screened(value, options) {
    const a = Matrix.checkMatrix(value);
    if (a.rows === a.columns && !isFinite(a)) refuseEigen(a, Boolean(options?.assumeSymmetric));
    return a;
  }

  class EigenvalueDecomposition extends ml.EigenvalueDecomposition {
    /**
     * @param {MaybeMatrix} value
     * @param {MlMatrix.IEVDOptions} [options]
     */
    constructor(value, options) {
      const gain = gains.ofEigen(shapeOf(value));
      const fields = gain > 0 ? attemptEigen(gain, value, options) : undefined;
      super(fields ? UNIT : screened(value, options), options);
      if (fields) adopt(this, fields);
    }
  }

  /**
   * The gain of V·S⁺·Uᵀ. A wide matrix that was not transposed has factors that do not fit.
   * @type {(fields: Fields['SingularValueDecomposition']) => number}
   */
  const gainOfInverse = ({ U, s, V }) =>
    U.columns === s.length && V.columns === s.length
      ? gains.ofProduct(V.rows, s.length, U.rows)
      : 0;

  class SingularValueDecomposition extends ml.SingularValueDecomposition {
    /**
     * @param {MaybeMatrix} value
     * @param {MlMatrix.ISVDOptions} [options]
     */
    constructor(value, options) {
      const shape = shapeOf(value);
      // Without autoTranspose, ml-matrix warns of a wide matrix and gives factors of odd shapes.
      const isThin = options !== null && (shape.rows >= shape.columns || options?.autoTranspose);
      const gain = isThin ? gains.ofSvd(shape) : 0;
      const fields = gain > 0 ? attempt(gain, 'svd', value, options) : undefined;
      super(fields ? UNIT : plain(value), options);
      if (fields) adopt(this, fields);
    }

    /** @override */
    inverse() {
      const fields = fieldsOf('SingularValueDecomposition', this);
      const gain = gainOfInverse(fields);
      const x = gain > 0 ? attempt(gain, 'solveBySvd', fields, this.threshold) : undefined;
      return x ?? super.inverse();
    }

    /** @override @param {MaybeMatrix} value */
    solve(value) {
      const fields = fieldsOf('SingularValueDecomposition', this);
      const gain = gainOfInverse(fields);
      const b = shapeOf(value);
      const isWorthIt = gain > 0 && b.rows === fields.U.rows && b.columns > 0;
      const x = isWorthIt ? attempt(gain, 'solveBySvd', fields, this.threshold, value) : undefined;
      return x ?? super.solve(/** @type {MlMatrix.Matrix} */ (value));
    }
  }

  const classes = {
    CholeskyDecomposition,
    EigenvalueDecomposition,
    LuDecomposition,
    QrDecomposition,
    SingularValueDecomposition,
  };
  for (const Class of Object.values(classes)) {
    // Whoever made a decomposition, it is an instance of both ml-matrix's class and this one.
    const Original = /** @type {typeof Class} */ (Reflect.getPrototypeOf(Class));
    Object.defineProperty(Class, Symbol.hasInstance, {
      /** @this {unknown} @param {unknown} value */
      value(value) {
        return Function.prototype[Symbol.hasInstance].call(this === Class ? Original : this, value);
      },
    });
  }

  // ml-matrix's functions call its own classes, whatever it exports. These call the ones above.

  /** @type {(a: MaybeMatrix, b: MaybeMatrix, useSVD?: boolean) => MlMatrix.Matrix} */
  function solve(a, b, useSVD = false) {
    const shape = shapeOf(a);
    if (gains.isTiny(shape) && gains.ofSubstitution(shape, shapeOf(b)) <= 0) {
      return ml.solve(a, b, useSVD);
    }
    const ByShape = shape.rows === shape.columns ? LuDecomposition : QrDecomposition;
    return new (useSVD ? SingularValueDecomposition : ByShape)(a).solve(b);
  }

  /** @type {(a: MaybeMatrix, useSVD?: boolean) => MlMatrix.Matrix} */
  function inverse(a, useSVD = false) {
    const shape = shapeOf(a);
    if (gains.isTiny(shape)) return ml.inverse(a, useSVD);
    return useSVD ? new SingularValueDecomposition(a).inverse() : solve(a, Matrix.eye(shape.rows));
  }

  /** @type {(a: MaybeMatrix, threshold?: number) => MlMatrix.Matrix} */
  function pseudoInverse(a, threshold) {
    const gain = gains.ofSvd(shapeOf(a));
    const x = gain > 0 ? attempt(gain, 'pseudoInverse', a, threshold) : undefined;
    return x ?? ml.pseudoInverse(plain(a), threshold);
  }

  /** @type {(a: MaybeMatrix) => number} */
  function determinant(a) {
    const shape = shapeOf(a);
    if (shape.rows !== shape.columns || gains.isTiny(shape)) return ml.determinant(a);
    return new LuDecomposition(a).determinant;
  }

  return { ...classes, solve, inverse, pseudoInverse, determinant };
}

module.exports = { ORIGINALS, originalsOf, replacementsFor };
