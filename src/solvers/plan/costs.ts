/**
 * Every cost that a plan weighs. A cost counts operations at the speed of dgemm, or their equivalent
 * in time, and is never a timing: so a choice is the same on every run.
 *
 * "Measured" constants are ratios to dgemm on two Zen 5 cores, where a cost of 1e9 takes 6 ms.
 */
import type { SketchName } from '../../approximations/sketches/index.js';
import type { BackendName } from '../../backend/load.js';
import { BYTES, type Precision } from '../../core/storage.js';
import type { DataStructure, KernelStructure, Structure } from '../../operators/structure.js';
import type { NystromPlan, Problem } from './problem.js';

/** Reading one double from memory. Measured: 40 GB/s, against 160 GFLOP/s. */
const READ = 24;
/** What a server's last cache holds, and gives back faster than any kernel entry is computed. */
export const CACHE_BYTES = 2 ** 25;
/** One call to a primitive, with the promise and the array around it. Measured: 5 µs. */
export const CALL = 8e5;
/** The first write to a double of a new array, with its page fault. Measured. */
const FIRST_WRITE = 100;
/** dgemm's packing of one entry of its large operand. Measured. */
const PACKING = 100;
/** A product in single precision, over one in double. Measured on kernel products. */
const SINGLE_PRODUCT = 0.6;
/** What an entry of a kernel product adds for one vector, in registers; or for several. Measured. */
const KERNEL_VECTORS = { one: 8, several: 20, each: 6 };
/** What each row adds to a pass over the centres, for its packing. Measured. */
const CENTRES_ROW = 6000;
/** A round of 100 pivots, beside its arithmetic: its calls, and its elimination in JavaScript. Measured. */
const PIVOT_ROUND = 3e8;
/** A step of a sketch, beside its arithmetic; and each entry of the arrays that it makes. Measured. */
const SKETCH_STEP = { fixed: 4e8, entry: 4000 };
/** How much longer than dgemm's the operations of a Gram matrix of order n take. Measured. */
const gramSlowness = (n: number): number => 1.1 + 400 / Math.max(n, 16);
/** One random number. Measured. */
const RANDOM = 1000;
/** The DCT, for each entry. Measured. */
const TRANSFORM = 600;
/** A Cholesky factorisation, whose panels are slower than its updates. Measured at orders to 8,000. */
const choleskyCost = (n: number): number => (n ** 2 * (0.9 * n + 800)) / 3;
/** In JavaScript it takes this many times longer again, beside a stored product. Measured at order 3,000. */
const JS_CHOLESKY = 8;
/** One multiplication in a product of two sparse matrices. Measured. */
const SCATTER = 120;
/** The entries in each row of a sparse sign sketch, as in approximations/sketches/sparse.ts. */
const SIGNS = 8;

/** The search for neighbours: each candidate that is kept, and each feature of a point that is seen. Measured. */
const SEARCH = { candidate: 4000, feature: 1 };
/**
 * An entry of the candidates' block in double precision: a fixed part, and a term for each feature or
 * column of F. Each entry of F is also copied, and gathered by its row's neighbours. Measured.
 */
const REGRESSION = { fixed: 140, term: 3.2, moving: 4000 };

/** One kernel entry: a fixed part, and a part for each feature. Measured on the Gaussian kernel. */
const KERNEL_ENTRY = {
  native: { fixed: 18, feature: 1.6 },
  mixed: { fixed: 200, feature: 40 },
  function: { fixed: 4000, feature: 400 },
};

/** Nothing is known of a caller's operator. It is taken for a dense matrix of at most this width. */
const OPERATOR_WIDTH = 2000;

/** Each of its steps reads what is left six times. */
export function rowSpaceCost({ rows, columns }: { rows: number; columns: number }): number {
  return rows * (20 * CALL + 3 * READ * rows * columns);
}

/** A product of `entries` stored numbers with some vectors. */
function storedProductCost(entries: number, vectors: number): number {
  // A thin product runs at half the rate of dgemm, and dgemm itself has the matrix to pack.
  return entries * Math.min(READ + 4 * vectors, PACKING + 2 * vectors);
}

function sparseProductCost(rows: number, nonzeros: number, vectors: number): number {
  return nonzeros * (2 * READ + 8 * vectors) + READ * rows * vectors;
}

export function kernelEntryCost({ evaluation, features }: KernelStructure): number {
  const { fixed, feature } = KERNEL_ENTRY[evaluation];
  return fixed + feature * features;
}

/** The row of a partial Cholesky factor of this rank, for one point. */
export function candidateCost(kernel: KernelStructure, rank: number): number {
  return rank * (rank + kernelEntryCost(kernel));
}

/** With few features, the addon computes an entry about as fast as it reads one. */
export function isWorthStoring(kernel: KernelStructure, backend: BackendName): boolean {
  return backend === 'js' || kernelEntryCost(kernel) >= 3 * READ;
}

/** Mᵀ(MX), or M(MᵀX). */
function gramProductCost(data: DataStructure, vectors: number): number {
  const { rows, columns } = data;
  const vectorWork = 4 * CALL + 4 * READ * (rows + columns) * vectors;
  switch (data.kind) {
    case 'dense':
      return vectorWork + storedProductCost(rows * columns, 2 * vectors);
    case 'sparse':
      return vectorWork + 2 * sparseProductCost(rows, data.nonzeros, vectors);
    case 'monomials':
      return vectorWork + rows * columns * (computedEntryCost(data) + 4 * vectors);
    case 'centres': {
      const entry = kernelEntryCost(data.kernel);
      return (
        vectorWork +
        rows * (CENTRES_ROW + columns * (entry + Math.min(entry, 7 * READ) + 4 * vectors))
      );
    }
  }
}

/** Writing one entry of a data matrix to a panel. */
function computedEntryCost(data: DataStructure): number {
  if (data.kind === 'centres') return kernelEntryCost(data.kernel) + 3 * READ + data.columns;
  if (data.kind !== 'monomials') return 3 * READ;
  const { monomials, degree, columns } = data;
  const writing = 3 * READ * (degree + 1);
  return monomials > columns ? monomials * (2 + writing / Math.max(columns, 1)) : writing;
}

/** How a matrix is held during the iterations. */
export interface Holding {
  readonly precision: Precision;
  /** The part of a kernel matrix's entries that is stored. */
  readonly storedShare: number;
}

export const AS_GIVEN: Holding = { precision: 'double', storedShare: 0 };

/** AX, for a symmetric A. */
export function productCost(a: Structure, n: number, vectors: number, held = AS_GIVEN): number {
  switch (a.kind) {
    case 'dense':
      return storedProductCost(n ** 2, vectors);
    case 'sparse':
      return sparseProductCost(n, a.nonzeros, vectors);
    case 'kernel': {
      const stored = a.storage === 'stored' ? 1 : held.storedShare;
      const entry = stored * READ + (1 - stored) * kernelEntryCost(a);
      const { one, several, each } = KERNEL_VECTORS;
      const share = held.precision === 'single' ? SINGLE_PRODUCT : 1;
      return (share * n ** 2 * (entry + (vectors > 1 ? several + each * vectors : one))) / 2;
    }
    case 'factored':
      return 2 * storedProductCost(n * a.rank, vectors);
    case 'gram':
      return gramProductCost(a.data, vectors);
    case 'operator':
      return READ * n * Math.min(n, OPERATOR_WIDTH) * Math.max(1, vectors / 4);
  }
}

/** Computing and storing the part of a kernel matrix that is held. */
export function storingCost(a: Structure, n: number, held: Holding): number {
  if (a.kind !== 'kernel') return 0;
  const entries = ((BYTES[held.precision] / 8) * held.storedShare * n ** 2) / 2;
  return entries * (kernelEntryCost(a) + FIRST_WRITE);
}

/** Some whole columns of A. */
function columnsCost(a: Structure, n: number, count: number): number {
  if (a.kind === 'kernel') return n * count * kernelEntryCost(a);
  if (a.kind === 'dense' || a.kind === 'sparse') return n * count * READ;
  return Math.ceil(count / 64) * productCost(a, n, Math.min(count, 64));
}

/** All of A. A Gram matrix of order n is formed on that side of its data. */
function formingCost(a: Structure, n: number): number {
  if (a.kind !== 'gram') return columnsCost(a, n, n);
  const { data } = a;
  return Math.min(byPanelsCost(data, n), byNonzerosCost(data, n));
}

function byPanelsCost(data: DataStructure, n: number): number {
  return data.rows * data.columns * (n * gramSlowness(n) + computedEntryCost(data));
}

function byNonzerosCost(data: DataStructure, n: number): number {
  if (data.kind !== 'sparse') return Infinity;
  return SCATTER * data.nonzeros * (4 + (data.nonzeros * n) / (data.rows * data.columns));
}

/** Whether the Gram matrix of order n is formed sooner from the nonzeros than from dense panels. */
export function formsByNonzeros(data: DataStructure, n: number): boolean {
  return byNonzerosCost(data, n) < byPanelsCost(data, n);
}

/** Forming A + μI, factoring it, and solving with it twice, for each of some shifts. */
export function directCost({ structure: a, columns, shifts, backend }: Problem, n: number): number {
  const factoring = n ** 2 * FIRST_WRITE + (backend === 'js' ? JS_CHOLESKY : 1) * choleskyCost(n);
  const solving = 2 * storedProductCost(n ** 2, columns) + productCost(a, n, columns);
  const formings = a.kind === 'gram' ? 1 : shifts;
  return formings * formingCost(a, n) + shifts * (30 * CALL + factoring + solving);
}

/** Revealing the rank of a Gram matrix: a pivoted factorisation and a QR, times the chance of needing them. */
export function revealingCost(n: number): number {
  return (8 * n ** 3) / 4;
}

/** What one step of CG does beside its product and its preconditioner. */
export function stepCost(n: number, width: number): number {
  return width === 1
    ? 10 * CALL + 12 * READ * n
    : 40 * CALL + 40 * width ** 3 + n * width * (16 * READ + 16 * width);
}

/** A whole step on a sparse matrix, for one vector and with no approximation, which makes no calls. Measured. */
export function sparseStepCost(n: number, nonzeros: number): number {
  return 3 * READ * nonzeros + 8 * READ * n + CALL / 8;
}

/** Applying a preconditioner of this rank. */
export function inverseCost(n: number, rank: number, width: number, precision: Precision): number {
  if (rank === 0) return 0;
  return 4 * CALL + (BYTES[precision] / 8) * storedProductCost((2 * n + rank) * rank, width);
}

/** AX, for a random X of `size` columns. */
function sketchCost(a: Structure, n: number, size: number, sketch: SketchName): number {
  if (sketch === 'srtt' && a.kind === 'dense') return TRANSFORM * n ** 2;
  if (sketch === 'srtt') return productCost(a, n, size) + 2 * TRANSFORM * n * size;
  if (sketch === 'gaussian') return productCost(a, n, size) + RANDOM * n * size;
  const drawing = RANDOM * SIGNS * n;
  if (a.kind === 'dense') return drawing + storedProductCost(n ** 2, 4 * SIGNS);
  if (a.kind === 'sparse') return drawing + READ * (2 * SIGNS * a.nonzeros + n * size);
  return drawing + productCost(a, n, a.kind === 'gram' ? size / 2 + 2 * SIGNS : size);
}

/** Growing a Nyström approximation from one rank to another, in one step. */
export function growthCost(
  a: Structure,
  n: number,
  { source, precision }: Pick<NystromPlan, 'source' | 'precision'>,
  [from, to]: readonly [number, number],
): number {
  if (to <= from) return 0;
  if ('sketch' in source) {
    // The orthogonalisation and the eigendecomposition are done afresh.
    const afresh = SKETCH_STEP.fixed + to * (SKETCH_STEP.entry * n + (8 * n + 30 * to) * to);
    return afresh + sketchCost(a, n, to - from, source.sketch);
  }
  if (!isPivoting(source)) return columnsCost(a, n, to) + n * to ** 2 + 3 * productCost(a, n, 1);
  const arithmetic = columnsCost(a, n, to - from) + n * (to - from) * (300 + to + from);
  return (PIVOT_ROUND * (to - from)) / 100 + (BYTES[precision] / 8) * arithmetic;
}

/** FᵀF and its Cholesky factor, for Woodbury's identity. */
export function woodburyCost(n: number, rank: number, precision: Precision): number {
  return (BYTES[precision] / 8) * n * rank ** 2 + choleskyCost(rank);
}

/** The neighbours of every row, and its regression on them. */
export function correctionCost(
  n: number,
  { features, searched }: { features: number; searched: number },
  { rank, neighbors, candidates }: { rank: number; neighbors: number; candidates: number },
  precision: Precision,
): number {
  // A tree spares few points once there are a dozen features.
  const seen = Math.min(n / 2, candidates * 2 ** (searched / 2));
  const searching = SEARCH.candidate * candidates + SEARCH.feature * searched * seen;
  const entry = REGRESSION.fixed + REGRESSION.term * (features + rank);
  const regressing = candidates * (neighbors + 8) * entry + REGRESSION.moving * rank;
  return 20 * CALL + n * (searching + (BYTES[precision] / 8) * regressing);
}

/** Applying a sparse correction, and its transpose. */
export function correctingCost(n: number, neighbors: number, width: number): number {
  return neighbors === 0 ? 0 : 2 * (CALL + sparseProductCost(n, n * (neighbors + 1), width));
}

/** Sketching the features of a fit on centres to `size` rows, and factoring that sketch. */
export function krillCost(data: DataStructure & { kind: 'centres' }, size: number): number {
  const pass = data.rows * data.columns * (kernelEntryCost(data.kernel) + SIGNS * READ);
  return pass + 2 * size * data.columns ** 2;
}

/** Whether a larger choice of columns extends a smaller one, with its factor. */
export function isPivoting(
  source: NystromPlan['source'],
): source is { selection: 'rpcholesky' | 'greedy' } {
  return (
    'selection' in source && (source.selection === 'rpcholesky' || source.selection === 'greedy')
  );
}
