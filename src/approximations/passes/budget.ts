/** How many passes over a matrix to spend. */
import { count, withDefault } from '../../core/options.js';
import type { Run } from '../../runtime/run.js';
import { exactBytes, roundingLevel } from '../exact.js';
import { krylovBytes, krylovSize } from './krylov.js';

/** The blocks of a Krylov space of a matrix of this order, and the passes that its start took. */
export interface Shape {
  readonly order: number;
  readonly width: number;
  readonly before: number;
}

/** Whether the space would reach the order, so that the exact eigendecomposition is no dearer. */
export function isWhole({ order, width, before }: Shape, passes: number): boolean {
  return krylovSize(width, passes - before) >= order;
}

export function passesBytes(shape: Shape, passes: number): number {
  const { order, width, before } = shape;
  return isWhole(shape, passes) ? exactBytes(order) : krylovBytes(order, width, passes - before);
}

export class Passes {
  /** How many the approximation took. */
  spent = 1;

  constructor(protected readonly most: number) {}

  /** The passes to make room for. */
  limit(_run: Run, _shape: Shape): number {
    return this.most;
  }

  /**
   * Whether to stop short of the limit. It may look at the Ritz values, by falling magnitude, and at
   * the residual norms of those that the approximation is to keep.
   */
  readonly suffice?: (values: Float64Array, residuals: Float64Array) => boolean;
}

const checkCount = withDefault(count, 1);

export function checkPasses(value: unknown, name: string): Passes {
  return new Passes(checkCount(value, name));
}

/** The passes that most matrices need, and those after which even a slow spectrum gains little. */
const PAYING = { usual: 3, most: 6 };

/**
 * Another pass pays while the residuals are above this share of the squared error. On a dozen stiffness,
 * network and kernel matrices, a lower share meant an error within 2% of the best possible.
 */
const WORTHWHILE = 0.05;

/** As many passes as pay and fit in memory, on a matrix whose Frobenius norm is known. */
export class PayingPasses extends Passes {
  constructor(private readonly norm: number) {
    super(PAYING.most);
  }

  override limit(run: Run, shape: Shape): number {
    let passes = this.most;
    while (passes > PAYING.usual && isWhole(shape, passes)) passes--;
    while (passes > 1 && passesBytes(shape, passes) > run.room) passes--;
    return passes;
  }

  /**
   * The kept Ritz pairs leave the squared error ‖A‖² − Σθ². Their residuals are 2Σρ² of it, which
   * is the part that the next pass sets out to remove.
   */
  override readonly suffice = (values: Float64Array, residuals: Float64Array): boolean => {
    const squares = (terms: Float64Array): number =>
      terms.reduce((sum, term) => sum + (term / this.norm) ** 2, 0);
    const noise = roundingLevel(values);
    if (residuals.every((residual) => residual <= noise)) return true;
    // A small error is lost in that difference, but the other Ritz values still bound it.
    const difference = 1 - squares(values.subarray(0, residuals.length)) - 1e-12;
    const error = Math.max(difference, squares(values.subarray(residuals.length)));
    return 2 * squares(residuals) <= WORTHWHILE * error;
  };
}
