/** (K + λI)α = y for ml-kernel's kernels: by a factorisation at once, or by Nyström PCG. */
import { type AbstractMatrix, Matrix } from 'ml-matrix';
import { spans, type View } from '../core/view.js';
import { fitExactly } from '../models/kernel/exact.js';
import type { KernelSettings } from '../models/kernel/options.js';
import type { Evaluator } from '../operators/kernels/evaluator.js';
import { fitKernel } from '../operators/kernels/fit.js';
import { FunctionEvaluator } from '../operators/kernels/function.js';
import { KernelMap } from '../operators/kernels/map.js';
import { assign } from '../runtime/entrywise.js';
import { requireFinite, RESCALE } from '../runtime/input.js';
import type { Run } from '../runtime/run.js';
import { callNow } from '../runtime/settings.js';
import { solve, toMatrix, toView } from './drop-in.js';
import type { Kernel } from './kernel.js';
import { substitute } from './native/cholesky.js';
import { isFinite } from './native/convert.js';
import type { MaybeMatrix } from './native/library.js';
import { substituteLu } from './native/lu.js';

/** Up to this many points, JavaScript has finished before the calls of the addon have. */
const FEW_POINTS = 16;

function isDefiniteOn({ formula }: Kernel, x: View): boolean {
  const out = new Float64Array(2);
  return callNow('extremes', { a: x, out }) < 0 && out[0] >= formula.definiteFrom;
}

/** By Cholesky's method where it serves, at half the cost of the original's LU. */
export function solveNow(
  kernel: Kernel,
  inputs: AbstractMatrix,
  y: MaybeMatrix,
  lambda: number,
): Matrix {
  const n = inputs.rows;
  if (n <= FEW_POINTS || !Number.isFinite(lambda)) {
    return solve(kernel.compute(inputs).add(Matrix.eye(n).mul(lambda)), y);
  }
  const x = toView(inputs);
  const blockOf = kernel.against(x);
  const shifted = (): View => {
    const k = blockOf(x);
    for (let i = 0; i < n; i++) k.set(i, i, k.get(i, i) + lambda);
    return k;
  };
  const b = toView(y);
  // The errors are those of ml-matrix's LU.
  if (b.rows !== n) throw new Error('Invalid matrix dimensions');
  let a = shifted();
  if (!isFinite(a) || b.columns === 0) return solve(toMatrix(a), y);
  if (lambda > 0 && isDefiniteOn(kernel, x)) {
    if (callNow('potrf', { a }) === 0) return toMatrix(substitute(a, b));
    a = shifted();
  }
  const pivots = new Int32Array(n);
  if (callNow('getrf', { a: a.t, pivots }) !== 0) throw new Error('LU matrix is singular');
  return toMatrix(substituteLu(a.t, pivots, b));
}

/** The pairs of coordinates in one tile: a few milliseconds of the event loop. */
const TILE_WORK = 2 ** 20;

/** A kernel that the library lacks, from tiles that the addon computes in large part. */
class TileEvaluator extends FunctionEvaluator {
  override readonly evaluation = 'mixed';

  constructor(private readonly source: Kernel) {
    super(source.formula.pair);
  }

  override async writeBlock(run: Run, x: View, y: View, out: View): Promise<void> {
    for (const columns of spans(y.rows, 1024)) {
      const landmarks = y.rowsIn(columns);
      const blockOf = this.source.against(landmarks);
      for (const rows of spans(x.rows, TILE_WORK / landmarks.size)) {
        await assign(run, out.block(rows, columns), blockOf(x.rowsIn(rows)));
      }
    }
    await requireFinite(run, out, 'A block of the kernel matrix', RESCALE);
  }
}

async function evaluatorOf(run: Run, kernel: Kernel, x: View): Promise<Evaluator> {
  const { definition, blocks, pair } = kernel.formula;
  return !definition && blocks ? new TileEvaluator(kernel) : fitKernel(run, definition ?? pair, x);
}

/** By PCG where the system is known to be definite. Of any other, the models' own rule decides. */
export async function solveLater(
  run: Run,
  kernel: Kernel,
  { x, y }: { x: View; y: View },
  settings: KernelSettings,
): Promise<View> {
  const evaluator = await evaluatorOf(run, kernel, x);
  const k = new KernelMap(evaluator, await evaluator.embed(run, x));
  await k.requireSymmetric(run, 'The kernel matrix');
  const { least } = await requireFinite(run, x, 'inputs');
  const solver = settings.lambda > 0 && least >= kernel.formula.definiteFrom ? 'pcg' : 'auto';
  const fit = await fitExactly(run, { k, y }, { ...settings, solver });
  return fit.coefficients;
}
