/**
 * Nakatsukasa and Park, "Randomized Low-Rank Approximation for Symmetric Indefinite Matrices",
 * Algorithm 2.1.
 */
import { count, numberThat, readOptions, withDefault } from '../core/options.js';
import { View } from '../core/view.js';
import type { LinearMap } from '../operators/linear-map.js';
import { LowRankMap } from '../operators/low-rank.js';
import { openSymmetric, type Operand } from '../operators/operand.js';
import { scale } from '../runtime/entrywise.js';
import { eigh, leading } from '../runtime/factorisations.js';
import { requireFinite, RESCALE } from '../runtime/input.js';
import { matmul } from '../runtime/products.js';
import { execute, type Run, RUN_OPTIONS, type RunOptions } from '../runtime/run.js';
import { Approximation } from './approximation.js';
import { aboveRounding, exactBytes, exactSpectrum } from './exact.js';
import { inPasses } from './passes/approximate.js';
import { checkPasses, type Passes } from './passes/budget.js';
import { fromSketch } from './passes/starts.js';
import { checkSketch, SKETCHES, type SketchName } from './sketches/index.js';
import type { Sketch } from './sketches/sketch.js';
import { SpectralMap } from './spectrum.js';

export interface IndefiniteNystromOptions extends RunOptions {
  rank: number;
  /** `'sparse'` by default. */
  sketch?: SketchName;
  /** The size of the sketch over the rank; 2 by default. At 1 the error is many times larger. */
  oversampling?: number;
  /** How many products with A to spend; 1 by default. Three come close to the best possible. */
  passes?: number;
}

const DEFAULTS = { sketch: 'sparse', oversampling: 2 } as const;

const OPTIONS = {
  ...RUN_OPTIONS,
  rank: count,
  sketch: withDefault(checkSketch, DEFAULTS.sketch),
  oversampling: withDefault(
    numberThat('a finite number, 1 or more', (value) => value >= 1),
    DEFAULTS.oversampling,
  ),
  passes: checkPasses,
};

/** Approximates a symmetric matrix whose eigenvalues may have either sign. */
export async function indefiniteNystrom(
  a: Operand,
  options: IndefiniteNystromOptions,
): Promise<Approximation> {
  const { rank, sketch, oversampling, passes, ...runOptions } = readOptions(options, OPTIONS);
  return execute(runOptions, async (run) =>
    approximateIndefinite(run, await openSymmetric(run, a), rank, passes, { sketch, oversampling }),
  );
}

export async function approximateIndefinite(
  run: Run,
  a: LinearMap,
  rank: number,
  passes: Passes,
  { sketch, oversampling }: { sketch: SketchName; oversampling: number } = DEFAULTS,
): Promise<Approximation> {
  const n = a.rows;
  const size = Math.ceil(oversampling * rank);
  const start = fromSketch(sketch, size);
  const refined = await inPasses(run, a, { rank, definite: false }, start, passes);
  if (refined) return new Approximation(new SpectralMap(refined), 'indefinite');

  const bytes = size >= n ? exactBytes(n) : 8 * size * (3 * n + 5 * size);
  await run.reserve(bytes, `A sketch of size ${Math.min(size, n)}`, 'Lower the rank');
  run.report(0, 2);
  const map =
    size >= n
      ? new SpectralMap(leading(await exactSpectrum(run, a), rank))
      : await approximate(run, a, rank, await SKETCHES[sketch].draw(run, n, size));
  run.report(2, 2);
  return new Approximation(map, 'indefinite');
}

/** A ≈ C[W]ᵣ⁺Cᵀ */
async function approximate(
  run: Run,
  a: LinearMap,
  rank: number,
  sketch: Sketch,
): Promise<LowRankMap> {
  const c = run.temporary(await sketch.compressColumns(run, a)); // C = AX
  run.report(1, 2);
  const w = await sketch.compressRows(run, c); // W = XᵀC
  await requireFinite(run, w, 'The sketch of a', RESCALE);
  // Positive and negative eigenvalues can cancel in W, so truncate by count, not by size.
  const { values, vectors } = leading(aboveRounding(await eigh(run, w)), rank); // [W]ᵣ = VΛVᵀ
  // CV|Λ|^(−1/2) has the scale of √A, so products of it overflow no sooner than A does.
  await scale(run, vectors, View.row(values.map((value) => Math.abs(value) ** -0.5)));
  return new LowRankMap(await matmul(run, c, vectors), values.map(Math.sign));
}
