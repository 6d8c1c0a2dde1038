/** The Nyström feature map φ(x) = L⁻¹k(S, x), for landmarks S with K(S, S) = LLᵀ. */
import { columnBytes, DEFAULT_EPSILON, factorCore } from '../../approximations/column.js';
import { refuseIndefiniteKernel, withRemedy } from '../../approximations/definiteness.js';
import {
  checkSelection,
  selectColumns,
  type Selection,
} from '../../approximations/selectors/index.js';
import { count, optional, withDefault } from '../../core/options.js';
import { all, type View } from '../../core/view.js';
import { checkKernel, DEFAULT_KERNEL, type Kernel } from '../../operators/kernels/definition.js';
import type { Evaluator } from '../../operators/kernels/evaluator.js';
import { KernelMap } from '../../operators/kernels/map.js';
import { copy, gather } from '../../runtime/entrywise.js';
import { solveLower } from '../../runtime/products.js';
import type { Run } from '../../runtime/run.js';
import { TRANSFORMER_OPTIONS, type TransformerOptions } from '../embedding.js';
import { cheapPivots } from './pivots.js';

export interface LandmarkOptions extends TransformerOptions {
  /** A definite kernel; Gaussian with the median σ by default. */
  kernel?: Kernel;
  /** The most landmarks to use. */
  rank?: number;
  /** A rule of `columnNystrom`, `'rpcholesky'` by default; or the indices of rows of x. */
  selection?: Selection;
}

export const LANDMARK_OPTIONS = {
  ...TRANSFORMER_OPTIONS,
  kernel: withDefault(checkKernel, DEFAULT_KERNEL),
  rank: optional(count),
  selection: withDefault(checkSelection, 'rpcholesky'),
};

export interface LandmarkChoice {
  readonly rank: number | undefined;
  readonly selection: Selection;
}

export interface Landmarks {
  /** S, embedded. */
  readonly points: View;
  /** L, which is square. */
  readonly root: View;
}

const NO_FEATURES = {
  subject: 'The kernel matrix',
  remedy:
    "Only a definite kernel has features: set kernel to one, such as { type: 'gaussian' }, or " +
    "{ type: 'polynomial' } with a scale above 0 and an offset of 0 or more.",
};

/** Chooses among embedded points, and drops any landmark that the others already account for. */
export function chooseLandmarks(
  run: Run,
  evaluator: Evaluator,
  points: View,
  { rank, selection }: LandmarkChoice,
  defaultRank: number,
): Promise<Landmarks> {
  const isRule = typeof selection === 'string';
  const wanted = rank ?? (isRule ? defaultRank : selection.length);
  const size = isRule ? Math.min(wanted, points.rows) : selection.length;
  const choose = async (): Promise<Landmarks> => {
    const k = new KernelMap(evaluator, points);
    refuseIndefiniteKernel(k);
    await k.requireSymmetric(run, 'The kernel matrix');
    // Only a rule that looks at the kernel matrix holds a factor with a row for every point.
    const order = isRule && selection !== 'uniform' ? points.rows : size;
    await run.reserve(columnBytes(order, size), `Choosing ${size} landmarks`, 'Lower the rank');
    const indices =
      (selection === 'rpcholesky' ? await cheapPivots(run, k, size) : undefined) ??
      (await selectColumns(run, k, selection, wanted, DEFAULT_EPSILON)).indices;
    const core = await factorCore(run, await k.block(run, indices, indices), DEFAULT_EPSILON);
    const kept = Math.min(core.rank, wanted);
    const rows = core.pivots.subarray(0, kept).map((position) => indices[position]);
    return {
      points: await gather(run, points, rows),
      root: await copy(run, core.l.block(all(kept), all(kept))),
    };
  };
  return withRemedy(NO_FEATURES, () => run.scoped(choose));
}

/** Writes φ of each embedded point to a row of `out`. */
export async function writeFeatures(
  run: Run,
  evaluator: Evaluator,
  { points, root }: Landmarks,
  x: View,
  out: View,
): Promise<View> {
  await evaluator.writeBlock(run, x, points, out);
  return (await solveLower(run, root, out.t)).t;
}
