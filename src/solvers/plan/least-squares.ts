/**
 * How far conjugate gradients can be trusted on min ‖Mθ − y‖² + λ‖θ‖², and on which side.
 *
 * On MᵀM, a small residual can hide two things: what only light rows say, and, once the columns are
 * scaled, a part of θ that only λ holds down. The iterations then aim below the tolerance, by a
 * margin. On MMᵀ the weights are a diagonal scaling, and θ = Mᵀα has no such part, so a far
 * smaller margin will do.
 */
import type { DataStructure } from '../../operators/structure.js';
import { rowSpaceCost } from './costs.js';
import { gramBytes, LEAST_EIGENVALUE, revealingBytes, rowSpaceBytes } from './memory.js';
import type { Problem, Side } from './problem.js';
import { CHEAP_ROW_SPACE } from './thresholds.js';

/** The error of the answer may be this many times the tolerance. */
export const ANSWER_ALLOWANCE = 100;
/** Unscaled iterations err only along weak directions, and so get this allowance and least margin. */
const UNSCALED = { allowance: 1e6, margin: 1e-5 };
/** The least relative residual that iterations can be relied on to reach. */
const ATTAINABLE = 1e-15;
/**
 * Below this `share`, λ may not hold down a null space. Unscaled iterations stay out of that until
 * they start to fit the rounding in Mᵀy, and so stop at this plain `residual`.
 */
const SINGULAR = { share: 1e-11, residual: 1e-13 };
/** Scaling columns whose squares differ by no more saves fewer steps than its margin costs. */
const EVEN_SCALING = 4;
/** Columns whose squares differ by more are never iterated on unscaled. */
const BAD_SCALING = 1e8;
/** Where rows are dependent, α grows as 1/λ and cancels in θ. It loses this share of its digits. */
const LEAST_DUAL_SHIFT = 1e-8;
/** A row below this share of the mean weight is not seen in the residual of MᵀM within the allowance. */
const LIGHT_ROW = 1 / ANSWER_ALLOWANCE;

export interface Approach {
  readonly side: Side;
  /** Whether to scale by the diagonal, where the caller's options leave that open. */
  readonly scaling: 'never' | 'preferably' | 'always';
  readonly margin: number;
  /** Whether the residual that makes the answer right can be reached in double precision. */
  readonly isTrusted: boolean;
  readonly ignoresScales?: boolean;
}

const PLAIN_SYSTEM: Approach = {
  side: 'primal',
  scaling: 'preferably',
  margin: 1,
  isTrusted: true,
};

/**
 * Whether wide data whose MMᵀ + λI is nearly singular are reduced to their row space. `spread` is the
 * ratio of the squares of the columns that matter. Past 1e18, MMᵀ leaves too few digits of the least.
 */
export function prefersRowSpace(data: DataStructure, spread: number, room: number): boolean {
  if (rowSpaceBytes(data) + gramBytes(data.rows, 0) + revealingBytes(data.rows) > room)
    return false;
  return spread > (rowSpaceCost(data) <= CHEAP_ROW_SPACE ? 1e4 : 1e18);
}

export function isWide({ structure: a }: Problem): boolean {
  return a.kind === 'gram' && a.data.columns > a.data.rows;
}

export function approachOf(problem: Problem): Approach {
  const { leastSquares, diagonal, mu, tolerance, preconditioner } = problem;
  const shiftShare = diagonal ? mu / (diagonal.greatest + mu) : 0;
  const isBadlyScaled = !!diagonal && diagonal.greatest + mu > BAD_SCALING * (diagonal.least + mu);
  if (!leastSquares) {
    // A Gram matrix is often singular. Unscaled, the iterates stay in its range, and have least norm.
    const staysPlain =
      problem.structure.kind === 'gram' && shiftShare < LEAST_EIGENVALUE && !isBadlyScaled;
    return staysPlain ? { ...PLAIN_SYSTEM, scaling: 'never' } : PLAIN_SYSTEM;
  }
  // A caller's own preconditioner is for MᵀM as it stands.
  const isGiven = preconditioner === 'operator';
  const aiming = (side: Side, scaling: Approach['scaling'], share: number): Approach => {
    const margin = Math.min(ANSWER_ALLOWANCE * share, 1);
    const isTrusted = margin === 1 || margin * tolerance >= ATTAINABLE;
    if (scaling !== 'never' || !diagonal || shiftShare >= SINGULAR.share)
      return { side, scaling, margin, isTrusted };
    const least = Math.min(SINGULAR.residual / tolerance, 1);
    return { side, scaling, margin: Math.max(margin, least), isTrusted, ignoresScales: true };
  };
  if (leastSquares.dual === 'always' && isWide(problem) && !isGiven) {
    // A residual r moves θ by at most ‖r‖/2√λ.
    const dual = aiming('dual', 'preferably', Math.sqrt(shiftShare));
    // Large columns drown the others in MMᵀ. While they are fewer than the rows, scaling cures MᵀM.
    const areFew = mu > LEAST_DUAL_SHIFT * (leastSquares.crowdedSquare ?? Infinity);
    const hasLightRows = leastSquares.lightestRow < LIGHT_ROW;
    if (isBadlyScaled ? !areFew : hasLightRows || shiftShare > LEAST_DUAL_SHIFT) return dual;
  }

  // No eigenvalue of the scaled matrix is below λ over the greatest diagonal entry.
  if (preconditioner === 'diagonal' || (isBadlyScaled && !isGiven)) {
    return aiming('primal', 'always', shiftShare);
  }
  const scaled = aiming('primal', 'preferably', shiftShare);
  const isUneven = !!diagonal && diagonal.greatest + mu > EVEN_SCALING * (diagonal.least + mu);
  if (preconditioner === 'auto' && isUneven && scaled.isTrusted && !isWide(problem)) return scaled;
  // Unscaled, the iterates stay in the row space of M. On tall data, that leaves the light rows, and
  // features that are nearly dependent, which a λ near rounding no longer holds down.
  if (isWide(problem) && !isGiven) return aiming('primal', 'never', shiftShare);
  const dependence = diagonal ? Math.max(UNSCALED.allowance * shiftShare, UNSCALED.margin) : 1;
  const margin = Math.min(4 * leastSquares.lightestRow, 1) * Math.min(dependence, 1);
  const plain = aiming('primal', 'never', Math.max(shiftShare, margin / ANSWER_ALLOWANCE));
  return { ...plain, isTrusted: plain.isTrusted || margin >= UNSCALED.margin };
}
