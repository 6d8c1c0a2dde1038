/** Frangella, Tropp and Udell, "Randomized Nyström Preconditioning", Algorithm 2.1. */
import { count, readOptions, withDefault } from '../core/options.js';
import { type Span, span, View } from '../core/view.js';
import type { LinearMap } from '../operators/linear-map.js';
import { openSymmetric, type Operand } from '../operators/operand.js';
import { curvatureTolerance } from '../operators/rounding.js';
import { add, assign, columnNorms, frobeniusNorm, scale, unitScale } from '../runtime/entrywise.js';
import {
  cholesky,
  countAbove,
  eigh,
  leading,
  qr,
  type Spectrum,
} from '../runtime/factorisations.js';
import { requireFinite, RESCALE } from '../runtime/input.js';
import { matmul, solveLower } from '../runtime/products.js';
import { execute, type Run, RUN_OPTIONS, type RunOptions } from '../runtime/run.js';
import { Approximation } from './approximation.js';
import {
  CURVATURE_TOLERANCE,
  exceeds,
  notDefinite,
  refuseIndefiniteKernel,
  requireNonNegative,
  VISIBLE_NOISE,
} from './definiteness.js';
import {
  aboveProductNoise,
  exactBytes,
  exactPositiveSpectrum,
  positivePart,
  roundingLevel,
} from './exact.js';
import type { GrowingApproximation } from './growth.js';
import { inPasses } from './passes/approximate.js';
import { checkPasses, type Passes } from './passes/budget.js';
import { fromSketch } from './passes/starts.js';
import { checkSketch, SKETCHES, type SketchName } from './sketches/index.js';
import type { Sketch, SketchKind } from './sketches/sketch.js';
import { SpectralMap, spectrumBytes, spectrumOfOuter } from './spectrum.js';

export interface RandomizedNystromOptions extends RunOptions {
  rank: number;
  /** `'gaussian'` by default. */
  sketch?: SketchName;
  /** How many products with A to spend; 1 by default. Three come close to the best possible. */
  passes?: number;
}

const OPTIONS = {
  ...RUN_OPTIONS,
  rank: count,
  sketch: withDefault(checkSketch, 'gaussian'),
  passes: checkPasses,
};

/** Approximates a positive semidefinite matrix from its products with a random sketch. */
export async function randomizedNystrom(
  a: Operand,
  options: RandomizedNystromOptions,
): Promise<Approximation> {
  const { rank, sketch, passes, ...runOptions } = readOptions(options, OPTIONS);
  return execute(runOptions, async (run) =>
    approximateBySketch(run, await openSymmetric(run, a), rank, passes, sketch),
  );
}

export async function approximateBySketch(
  run: Run,
  a: LinearMap,
  rank: number,
  passes: Passes,
  sketch: SketchName = 'gaussian',
): Promise<Approximation> {
  const refined = await inPasses(
    run,
    a,
    { rank, definite: true },
    fromSketch(sketch, rank),
    passes,
  );
  if (refined) return new Approximation(new SpectralMap(refined), 'randomized');

  await run.reserve(sketchBytes(a.rows, rank), `A sketch of rank ${rank}`, 'Lower the rank');
  const growing = new GrowingSketch(a, SKETCHES[sketch]);
  run.report(0, 2);
  await growing.growTo(run, rank);
  run.report(1, 2);
  const map = await growing.current(run);
  run.keep(map.factor);
  run.report(2, 2);
  return new Approximation(map, 'randomized');
}

/** The most that a sketch of this size allocates: Ω, Y and B, and then the eigenvectors. */
export function sketchBytes(order: number, size: number): number {
  return size >= order ? exactBytes(order) : 8 * 3 * order * size + spectrumBytes(order, size);
}

/** Some columns of the test matrix Ω, and of Y = AΩ. */
interface Part {
  readonly columns: Span;
  readonly sketch: Sketch;
  readonly y: View;
}

/** Y, as a temporary of the run. */
async function joined(run: Run, a: LinearMap, parts: readonly Part[]): Promise<View> {
  const whole = run.temporary(View.zeros(a.rows, parts[parts.length - 1].columns.end));
  for (const { columns, y } of parts) await assign(run, whole.columnsIn(columns), y);
  return whole;
}

async function approximate(run: Run, a: LinearMap, parts: readonly Part[]): Promise<Spectrum> {
  return (await run.scoped(() => inOnePass(run, a, parts))) ?? inTwoPasses(run, a, parts);
}

/**
 * Â = Y(ΩᵀY)⁺Yᵀ, computed stably as the approximation of A + νI, less ν. There is none if A shows
 * more negative curvature than double precision explains.
 */
async function inOnePass(
  run: Run,
  a: LinearMap,
  parts: readonly Part[],
): Promise<Spectrum | undefined> {
  const shifted = await joined(run, a, parts);
  const size = shifted.columns;
  const norm = await frobeniusNorm(run, shifted);
  if (!Number.isFinite(norm)) await requireFinite(run, shifted, 'The sketch of a', RESCALE);
  const nu = norm === 0 ? 0 : (Math.sqrt(a.rows) * Number.EPSILON) / unitScale(norm);

  const core = View.zeros(size, size);
  for (const { columns, sketch } of parts) {
    await add(run, shifted.columnsIn(columns), await sketch.toDense(run), nu); // Yν = Y + νΩ
  }
  for (const { columns, sketch } of parts) {
    await assign(run, core.rowsIn(columns), await sketch.compressRows(run, shifted)); // ΩᵀYν
  }

  const b = await divideByRoot(run, a, shifted, core); // B = Yν(ΩᵀYν)^(−1/2)
  if (!b || (await exceeds(run, a, b, CURVATURE_TOLERANCE))) return undefined;
  const { values, vectors } = await spectrumOfOuter(run, b); // BBᵀ = UΣ²Uᵀ
  const unshifted = values.map((value) => value - nu); // Λ = Σ² − ν
  const noise = Math.max(nu, roundingLevel(values));
  return leading({ values: unshifted, vectors }, countAbove(unshifted, noise));
}

/** B with BBᵀ = YW⁺Yᵀ, unless W shows negative curvature in A. It may overwrite Y. */
async function divideByRoot(run: Run, a: LinearMap, y: View, w: View): Promise<View | undefined> {
  const l = await cholesky(run, w);
  if (l) return (await solveLower(run, l, y.t)).t;
  const spectrum = await eigh(run, w);
  const floor = -VISIBLE_NOISE * Math.abs(spectrum.values[0]);
  if (a.definiteness !== 'definite' && spectrum.values.some((value) => value < floor)) {
    return undefined;
  }
  const { values, vectors } = positivePart(spectrum);
  await scale(run, vectors, View.row(values.map((value) => value ** -0.5)));
  return run.temporary(await matmul(run, y, vectors));
}

/**
 * A random Ω shrinks A's curvature by about size/order, and dividing by ΩᵀY magnifies its rounding
 * as much. An orthonormal basis Q of Y does neither. So the approximation is taken again with Q for
 * Ω, which shows whether A is indefinite or only rounded, and keeps the error near that rounding.
 */
async function inTwoPasses(run: Run, a: LinearMap, parts: readonly Part[]): Promise<Spectrum> {
  const b = await run.scoped(async () => {
    const q = run.temporary(
      await run.scoped(async () => {
        const y = await joined(run, a, parts);
        return (await qr(run, await scale(run, y, unitScale(await frobeniusNorm(run, y))))).q;
      }),
    );
    const image = run.temporary(await a.times(run, q));
    const ritz = await eigh(run, await matmul(run, q.t, image)); // QᵀAQ = VΘVᵀ
    await requireNonNegative(run, a, ritz.values, (k) =>
      matmul(run, q, ritz.vectors.columnsIn(span(k, k + 1))),
    );
    const { values, vectors } = positivePart(ritz);
    const images = await matmul(run, image, vectors);
    // B = AQVΘ^(−1/2), but that a θ far below ‖AQv‖ has cancelled, and is too small to divide by.
    const norms = await columnNorms(run, images);
    const divisors = values.map((value, k) => Math.max(value, norms[k] / 2));
    return scale(run, images, View.row(divisors.map((divisor) => divisor ** -0.5)));
  });
  if (await exceeds(run, a, run.temporary(b), curvatureTolerance(a.rows, 1))) {
    throw notDefinite('its remainder is negative on the diagonal');
  }
  return positivePart(await spectrumOfOuter(run, b));
}

/** Grows by appending columns to Ω. Y is kept unshifted, since ν changes with it. */
export class GrowingSketch implements GrowingApproximation {
  readonly growthFactor = 2;
  size = 0;
  private readonly parts: Part[] = [];
  private latest?: SpectralMap;

  constructor(
    private readonly a: LinearMap,
    private readonly kind: SketchKind,
  ) {
    refuseIndefiniteKernel(a);
  }

  get isExact(): boolean {
    return this.size === this.a.rows || (this.latest?.rank ?? Infinity) < this.size;
  }

  async growTo(run: Run, size: number): Promise<void> {
    const columns = span(this.size, Math.min(size, this.a.rows));
    if (columns.end <= columns.begin) return;
    if (this.latest) await run.release(this.latest.factor.data);
    this.latest = undefined;
    this.size = columns.end;
    if (this.size === this.a.rows) return;
    const sketch = await this.kind.draw(run, this.a.rows, columns.end - columns.begin);
    const y = run.temporary(await sketch.compressColumns(run, this.a));
    this.parts.push({ columns, sketch, y });
  }

  async current(run: Run): Promise<SpectralMap> {
    if (this.latest) return this.latest;
    const spectrum = await run.scoped(async () =>
      this.size === this.a.rows
        ? exactPositiveSpectrum(run, this.a)
        : approximate(run, this.a, this.parts),
    );
    run.temporary(spectrum.vectors);
    return (this.latest = new SpectralMap(aboveProductNoise(this.a, spectrum)));
  }

  async remainderLevel(): Promise<number> {
    return 0;
  }

  async errorEstimate(run: Run): Promise<number> {
    const { weights } = await this.current(run);
    // The last eigenvalue of Â lies below that of A, and ‖A − Â‖ above it.
    return this.isExact ? 0 : 8 * weights[weights.length - 1];
  }
}
