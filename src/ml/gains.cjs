/**
 * What a native call would save, in multiplications of ml-matrix's `mmul`, which take a nanosecond or
 * two. Nothing is gained at or below 0. Each estimate is on the low side.
 */

/** @import { AbstractMatrix } from 'ml-matrix' */
/** @import { MaybeMatrix, Shape } from './native/library.js' */

/** The calls of the addon that make up one routine. */
const CALL = 16 ** 3;
/** Copying one entry, and beginning one row. */
const [ENTRY, ROW] = [2, 8];

/** How many entries a density is judged by. */
const SAMPLE = 64;
/** Below this share of nonzeros, skipping the zeros can beat the BLAS. */
const SPARSE = 1 / 8;

/** @type {Shape} */
const NO_SHAPE = { rows: 0, columns: 0 };

/**
 * The shape that a value claims. What is no matrix counts as empty, for ml-matrix to refuse.
 * @param {MaybeMatrix} value
 * @returns {Shape}
 */
function shapeOf(value) {
  if (/** @type {{ klass?: string } | null} */ (value)?.klass === 'Matrix') {
    return /** @type {AbstractMatrix} */ (value);
  }
  /** @type {unknown} */
  const first = Array.isArray(value) ? value[0] : undefined;
  if (!Array.isArray(first) && !ArrayBuffer.isView(first)) return NO_SHAPE;
  const { length: columns = 0 } = /** @type {{ length?: number }} */ (first);
  return { rows: /** @type {unknown[]} */ (value).length, columns };
}

/**
 * An m × k by k × n product, of whose terms ml-matrix computes the `share`. It is the same for the
 * transposed product, so that both get the same arithmetic.
 * @type {(m: number, k: number, n: number, share?: number) => number}
 */
const ofProduct = (m, k, n, share = 1) =>
  share * m * k * n - ENTRY * k * (m + n) - ROW * (m + k + n) - CALL;

/**
 * The share of nonzeros in a matrix, or 0 if they are so few that ml-matrix should keep it.
 * @param {AbstractMatrix} a
 */
function densityOf(a) {
  let nonzeros = 0;
  for (let k = 1; k <= SAMPLE; k++) {
    // Multiples of irrational numbers fall on no stripe or diagonal.
    const [u, v] = [(k * Math.SQRT2) % 1, (k * Math.E) % 1];
    if (a.get(Math.floor(u * a.rows), Math.floor(v * a.columns)) !== 0) nonzeros++;
  }
  return nonzeros < SPARSE * SAMPLE ? 0 : nonzeros / SAMPLE;
}

/**
 * AᵀB for a B of `columns` columns, in which ml-matrix skips the zeros of A.
 * @type {(a: AbstractMatrix, columns: number, share: number) => number}
 */
function ofSkippingProduct(a, columns, share) {
  if (ofProduct(a.columns, a.rows, columns, share) <= 0) return 0;
  return ofProduct(a.columns, a.rows, columns, share * densityOf(a));
}

/**
 * A decomposition on which ml-matrix spends `rate` times m·n·min(m, n).
 * @type {(shape: Shape, rate: number, calls: number) => number}
 */
const ofFactoring = ({ rows, columns }, rate, calls) =>
  rate * rows * columns * Math.min(rows, columns) - calls * CALL;

/** @type {(shape: Shape) => number} */
const ofCholesky = (a) => (a.rows === a.columns ? ofFactoring(a, 1 / 4, 1) : 0);

/** @type {(shape: Shape) => number} */
const ofLu = (a) => (a.rows >= a.columns ? ofFactoring(a, 1 / 2, 1) : 0);

/**
 * Every solve with a native QR is native too, so the matrix must be large enough for one to gain.
 * @type {(shape: Shape) => number}
 */
const ofQr = (a) =>
  a.rows >= a.columns && 3 * a.rows * a.columns > CALL ? ofFactoring(a, 2, 2) : 0;

/** @type {(shape: Shape) => number} */
const ofEigen = (a) => (a.rows === a.columns ? ofFactoring(a, 4, 4) : 0);

/** @type {(shape: Shape) => number} */
const ofSvd = (a) => ofFactoring(a, 4, 4);

/**
 * Whether no decomposition of it would gain.
 * @type {(shape: Shape) => boolean}
 */
const isTiny = (a) => ofSvd(a) <= 0;

/**
 * Substitution with a triangular factor, if the right-hand sides fit it.
 * @type {(factor: Shape, b: Shape) => number}
 */
const ofSubstitution = ({ rows, columns }, b) =>
  b.rows === rows && rows >= columns ? (2 * columns - 1) * columns * b.columns - 2 * CALL : 0;

module.exports = {
  shapeOf,
  isTiny,
  ofProduct,
  ofSkippingProduct,
  ofCholesky,
  ofLu,
  ofQr,
  ofEigen,
  ofSvd,
  ofSubstitution,
};
