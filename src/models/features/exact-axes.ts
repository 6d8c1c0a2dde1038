/**
 * The principal axes from the kernel matrix itself: Schölkopf, Smola and Müller, "Nonlinear
 * Component Analysis as a Kernel Eigenvalue Problem".
 */
import { View } from '../../core/view.js';
import { isBounded } from '../../operators/kernels/definition.js';
import type { Evaluator } from '../../operators/kernels/evaluator.js';
import { KernelMap } from '../../operators/kernels/map.js';
import { copy, rowDots, scale } from '../../runtime/entrywise.js';
import type { Run } from '../../runtime/run.js';
import { CACHE_BYTES, isWorthStoring } from '../../solvers/plan/costs.js';
import { budgetOf } from '../../solvers/plan/memory.js';
import { lanczos, lanczosBytes } from './lanczos.js';
import { typicalRemainder } from './pivots.js';
import type { Axes } from './saved.js';

/** If so many landmarks leave so little, a few hundred are exact too, and make a smaller model. */
const LOW_RANK = { landmarks: 100, remainder: 1e-6 };

/** Axes, and the components of the training points along them, each up to a positive factor. */
export interface Fitted {
  readonly axes: Axes;
  readonly scores: View;
}

/**
 * The axes with every point as a landmark, if a few products with K find them, and if so many
 * landmarks are within `rank` or are worth having.
 */
export async function exactAxes(
  run: Run,
  evaluator: Evaluator,
  points: View,
  { components, rank }: { components: number; rank: number },
): Promise<Fitted | undefined> {
  // The other built-in kernels have a finite rank, and products with a function are dear.
  const { kernel, definiteness } = evaluator;
  if (typeof kernel === 'function' || definiteness !== 'definite' || !isBounded(kernel))
    return undefined;
  const k = new KernelMap(evaluator, points);
  const n = k.rows;
  const spare = budgetOf(run) - lanczosBytes(n, components);
  if (spare < 0) return undefined;
  if (n > rank && (await typicalRemainder(run, k, LOW_RANK.landmarks)) < LOW_RANK.remainder)
    return undefined;

  return run.scoped(async () => {
    const repays = k.storedBytes() <= CACHE_BYTES || isWorthStoring(k.structure, run.backendName);
    const bytes = repays ? k.storedBytes(spare) : 0;
    await run.reserve(bytes, 'The kernel matrix');
    const stored = await k.cached(run, bytes);
    // To centre the features is to deflate the constant vector u. The diagonal of K is 1.
    const u = await copy(run, View.constant(n ** -0.5, n, 1));
    const times = (v: View): Promise<View> => stored.times(run, v);
    const spectrum = await lanczos(run, { order: n, trace: n, times, deflated: u }, components);
    if (!spectrum) return undefined;
    run.report(n, n, undefined, 'components');

    // For an eigenpair (λ, v) and α = v/√λ, the component of x is k(x, ·)ᵀα less the mean of Kα.
    const { values: eigenvalues, vectors } = spectrum;
    const coefficients = await scale(
      run,
      vectors,
      View.row(eigenvalues.map((value) => value ** -0.5)),
    );
    const sums = await rowDots(run, coefficients.t, (await times(u)).t);
    const offsets = sums.map((sum) => -sum / Math.sqrt(n));
    const axes = { landmarks: run.keep(points), coefficients, offsets, eigenvalues };
    return { axes, scores: coefficients };
  });
}
