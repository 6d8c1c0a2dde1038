/** When a solve gives up its stage for a later one. A wrong guess then costs a small factor. */
import { isSparse } from '../../operators/structure.js';
import type { Fallback, Problem } from './problem.js';
import { FORESIGHT, LAST_RESORT, SPARSE_STANDSTILL } from './thresholds.js';

export interface Work {
  /** The cost of all that has been done for this shift. */
  readonly spent: number;
  /** That of finishing in the present stage, as far as can be seen. */
  readonly remaining: number;
}

/** The last of the fallbacks that is due, if any is. */
export function dueFallback(fallbacks: readonly Fallback[], work: Work): Fallback | undefined {
  const { spent, remaining } = work;
  return fallbacks.findLast(({ stage, after, notBefore = 0 }) => {
    if (spent < notBefore) return false;
    if (stage.method === 'pcg') return spent >= after && remaining > FORESIGHT.late * after;
    // Only a factorisation has a cost that is known, and is sure to end the solve.
    if (spent < FORESIGHT.spent * after) return false;
    if (spent < after) return remaining > FORESIGHT.early * after;
    return remaining > FORESIGHT.late * after || spent >= 2 * after;
  });
}

/** How many steps may be taken at once, so that a fallback is late by a small share of the work. */
export function strideAfter(steps: number, maxIterations: number): number {
  const stride = 64 + Math.ceil(steps / 4);
  return maxIterations - steps >= 4 * stride ? stride : Math.ceil((maxIterations - steps) / 8);
}

/** What to try when a stage can get no further. `isStable` says that only rounding is left. */
export function lastResort(
  fallbacks: readonly Fallback[],
  spent: number,
  isStable: boolean,
): Fallback | undefined {
  const helps = ({ name, after }: Fallback): boolean =>
    name === 'direct'
      ? !isStable || after <= LAST_RESORT.rounding * spent
      : !isStable && after <= LAST_RESORT.rank * spent;
  return fallbacks.find(({ name }) => name === 'double') ?? fallbacks.findLast(helps);
}

/**
 * The steps from here to `aim`, at the rate of the later half of these errors, each of which is the
 * least so far. CG can stand still and then fall, so it looks only so many times as far ahead as back.
 */
export function stepsRemaining(errors: readonly number[], aim: number, horizon = 4): number {
  const [steps, half] = [errors.length - 1, (errors.length - 1) >> 1];
  if (errors[steps] <= aim) return 0;
  const rate = Math.log(errors[half] / errors[steps]) / (steps - half);
  const projected = Math.log(errors[steps] / aim) / rate;
  return projected < horizon * steps ? projected : horizon * steps;
}

/** All the steps that CG seems to need with no approximation, if its least errors so far tell. */
export function plainSteps(
  { structure, order }: Pick<Problem, 'structure' | 'order'>,
  errors: readonly number[],
  aim: number,
): number | undefined {
  if (isSparse(structure)) return errors.length + stepsRemaining(errors, aim, SPARSE_STANDSTILL);
  const steps = errors.length + stepsRemaining(errors, aim, Infinity);
  return steps <= 2 * order ? steps : undefined;
}
