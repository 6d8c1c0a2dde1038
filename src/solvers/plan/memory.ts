/** The bytes that each part of a plan needs. */
import { columnBytes } from '../../approximations/column.js';
import { exactBytes } from '../../approximations/exact.js';
import { sketchBytes } from '../../approximations/randomized.js';
import { partialCholeskyBytes } from '../../approximations/selectors/partial-cholesky.js';
import { spectrumBytes } from '../../approximations/spectrum.js';
import { BYTES, type Precision } from '../../core/storage.js';
import { stripBytes } from '../../operators/kernels/strips.js';
import type { DataStructure } from '../../operators/structure.js';
import { ROUNDOFF } from '../../runtime/entrywise.js';
import { sparedBytes } from '../../runtime/memory.js';
import { PANEL_ENTRIES } from '../least-squares/panels.js';
import { candidatesFor, LISTED_CANDIDATES, searchedFeatures } from './correction.js';
import { formsByNonzeros, isPivoting, isWorthStoring } from './costs.js';
import { PILOT_RANK } from './thresholds.js';
import type { NystromPlan, Problem } from './problem.js';

/** The arrays of n × width that block PCG holds, with those that wait for the collector. */
const WORK_ARRAYS = 16;

/**
 * A formed Gram matrix with a unit diagonal is factored as it is if no eigenvalue is below this.
 * Past it, rounding would put more than 1e-7 of the answer along features that are dependent.
 */
export const LEAST_EIGENVALUE = 1e-9;

/** What a plan may spend by choice. The rest of the limit stays free for other calls. */
export function budgetOf({ room, memoryLimit }: Pick<Problem, 'room' | 'memoryLimit'>): number {
  return Math.max(room - sparedBytes(memoryLimit), room / 2);
}

export function workBytes(order: number, width: number): number {
  return 8 * WORK_ARRAYS * order * width;
}

/** The entries of a kernel matrix that are worth storing, within a budget. */
export function storedBytes(problem: Problem, precision: Precision, budget = Infinity): number {
  const { structure: a, order, backend } = problem;
  if (a.kind !== 'kernel' || a.storage !== 'auto' || !isWorthStoring(a, backend)) return 0;
  // Only the backend's tiles can be stored in part.
  if (a.evaluation === 'native') return stripBytes(order, budget, precision);
  return 8 * order ** 2 <= budget ? 8 * order ** 2 : 0;
}

/** With `needsSpectrum`, the eigenvectors of the whole approximation will be asked for. */
export function nystromBytes(
  order: number,
  rank: number,
  { source, precision }: Pick<NystromPlan, 'source' | 'precision'>,
  needsSpectrum: boolean,
): number {
  if (rank === 0) return 0;
  if ('sketch' in source) return sketchBytes(order, rank);
  const factor = isPivoting(source)
    ? partialCholeskyBytes(order, rank, precision)
    : columnBytes(order, rank);
  const spectrum = spectrumBytes(order, needsSpectrum ? rank : Math.min(rank, PILOT_RANK));
  return factor + spectrum + 8 * 2 * rank ** 2;
}

/** The sparse G, the rows of F and of GF, and the search for neighbours. */
export function correctionBytes(
  { order, structure }: Pick<Problem, 'order' | 'structure'>,
  { rank, neighbors }: { rank: number; neighbors: number },
  precision: Precision,
): number {
  if (neighbors === 0 || structure.kind !== 'kernel') return 0;
  const lists = 4 * Math.min(order * candidatesFor(neighbors, order), LISTED_CANDIDATES);
  const search = 12 * searchedFeatures(structure.features) + 64;
  return lists + order * (12 * (neighbors + 1) + 2 * BYTES[precision] * rank + search);
}

/** A factorisation of this order, and the arrays with which its solutions are refined. */
export function directBytes(order: number, columns: number): number {
  return 8 * order * (order + 5 * columns);
}

/** Least squares keeps its Gram matrix beside the factor. */
export function gramBytes(order: number, columns: number): number {
  return 8 * order ** 2 + directBytes(order, columns);
}

/** The scaled copies and the transpose from which sparse data form their Gram matrix. */
export function formingBytes(data: DataStructure, order: number): number {
  return data.kind === 'sparse' && formsByNonzeros(data, order) ? 28 * data.nonzeros : 0;
}

/** What it takes beside that to reveal the rank of a Gram matrix, and to factor it from there. */
export function revealingBytes(order: number): number {
  return 8 * 10 * order ** 2;
}

/** A panel of a kernel's explicit features, and the arrays of their coefficients. */
export function featureBytes(
  { rows, monomials }: { rows: number; monomials: number },
  targets: number,
): number {
  return 8 * (Math.min(PANEL_ENTRIES, rows * monomials) + 8 * monomials * targets);
}

/** The transpose of the data, its reflections and their basis. */
export function rowSpaceBytes({ rows, columns }: { rows: number; columns: number }): number {
  return 8 * 4 * rows * columns;
}

/** Pivots up to this share of their diagonal entry are rounding. */
export function pivotFloor(order: number): number {
  return Math.max(order, 100) * ROUNDOFF;
}

/** Whether the shift is lost in the rounding of A, so that A + μI may be singular. */
export function mayBeSingular({ order, mu, diagonal }: Problem): boolean {
  return mu <= pivotFloor(order) * (diagonal?.greatest ?? 0);
}

/** Whether λ is too small to make up for features that depend on each other. */
export function mayBeDependent({ structure: a, leastSquares, mu, diagonal }: Problem): boolean {
  if (!leastSquares || !diagonal || a.kind !== 'gram') return false;
  // Wide data are factored by MMᵀ, whose trace is the same, and may lie in a few heavy rows.
  const { rows, columns } = a.data;
  const heaviest = (diagonal.mean * columns) / Math.max(rows * leastSquares.lightestRow, 1);
  return mu < LEAST_EIGENVALUE * Math.max(diagonal.greatest, columns > rows ? heaviest : 0);
}

/** The most that a factorisation of this order may come to need for this problem. */
export function mostDirectBytes(problem: Problem, order: number): number {
  const { structure: a, leastSquares, purpose, columns } = problem;
  if (leastSquares && a.kind === 'gram') {
    const revealing = mayBeDependent(problem) ? revealingBytes(order) : 0;
    return gramBytes(order, columns) + Math.max(formingBytes(a.data, order), revealing);
  }
  if (purpose === 'system' && mayBeSingular(problem)) return exactBytes(order);
  return directBytes(order, columns);
}
