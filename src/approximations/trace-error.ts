/** Approximations of a definite matrix that grow until tr(A − Â) is a given share of tr(A). */
import { all, View } from '../core/view.js';
import type { LinearMap } from '../operators/linear-map.js';
import { LowRankMap } from '../operators/low-rank.js';
import { add, copy, rowDots, rowSums } from '../runtime/entrywise.js';
import { leading, type Spectrum } from '../runtime/factorisations.js';
import { gaussianMatrix } from '../runtime/random.js';
import type { Run } from '../runtime/run.js';
import { Approximation } from './approximation.js';
import { DEFAULT_EPSILON } from './column.js';
import { inPasses } from './passes/approximate.js';
import type { Passes } from './passes/budget.js';
import { fromApproximation } from './passes/starts.js';
import { GrowingSketch, sketchBytes } from './randomized.js';
import { PartialCholesky, partialCholeskyBytes } from './selectors/partial-cholesky.js';
import { SKETCHES } from './sketches/index.js';
import { SpectralMap } from './spectrum.js';

const FIRST_SIZE = 32;

/** These many probes estimate the trace of a definite matrix to 25% at worst, and mostly to 5%. */
const PROBES = 32;

/** An approximation from one pass, and the least trace with which any other meets the target. */
interface Reached {
  readonly approximation: Approximation;
  readonly leastTrace: number;
}

/** One pass finds a rank that is enough. More raise the trace, so that a lower rank is too. */
export async function approximateToTraceError(
  run: Run,
  a: LinearMap,
  traceError: number,
  passes: Passes,
): Promise<Approximation> {
  const grow = a.structure.kind === 'kernel' ? columnsToTraceError : sketchToTraceError;
  const { approximation, leastTrace } = await run.scoped(() => grow(run, a, traceError));
  const { rank } = approximation;
  if (rank === 0) return approximation;
  const start = fromApproximation(rank, () => approximation.open());
  const remedy = 'Allow a larger traceError, or use fewer passes';
  const refined = await inPasses(run, a, { rank, definite: true, remedy }, start, passes);
  if (!refined) return approximation;
  return withoutSlack(run, refined, (await total(run, refined.values)) - leastTrace);
}

/** Randomly pivoted columns, up to the first that meets the target. */
async function columnsToTraceError(run: Run, a: LinearMap, traceError: number): Promise<Reached> {
  const n = a.rows;
  const reserve = growingReservation(run);
  const options = { rule: 'rpcholesky', capacity: 0, epsilon: DEFAULT_EPSILON } as const;
  const cholesky = await PartialCholesky.start(run, a, options);
  let remainder = await cholesky.residualTrace(run);
  const target = traceError * remainder;
  const leastTrace = remainder - target;
  do {
    const size = Math.min(Math.ceil(cholesky.growthFactor * cholesky.size) + FIRST_SIZE, n);
    // The factor is held twice whenever it moves.
    await reserve(2 * partialCholeskyBytes(n, size), size);
    await cholesky.makeRoom(run, size);
    await cholesky.growTo(run, size);
    remainder = await cholesky.residualTrace(run);
  } while (remainder > target && !cholesky.isExact);

  // The first columns of a partial Cholesky factor are one too.
  const rank = leastRank(await rowDots(run, cholesky.factor.t), target - remainder);
  const factor = await copy(run, cholesky.factor.columnsIn(all(rank)));
  run.report(rank, rank);
  const indices = cholesky.pivots.slice(0, rank);
  return {
    approximation: new Approximation(LowRankMap.outer(factor), 'column', indices),
    leastTrace,
  };
}

/** A sketch that doubles until it meets the target, less the eigenpairs that it can spare. */
async function sketchToTraceError(run: Run, a: LinearMap, traceError: number): Promise<Reached> {
  const reserve = growingReservation(run);
  const sketch = new GrowingSketch(a, SKETCHES.gaussian);
  const trace = a.hasDiagonal ? await total(run, await a.diagonal(run)) : undefined;
  for (let size = FIRST_SIZE; ; size *= sketch.growthFactor) {
    // The products so far are still held when a sketch that reaches n gives way to all of A.
    await reserve(sketchBytes(a.rows, size) + 16 * a.rows * sketch.size, Math.min(size, a.rows));
    run.report(sketch.size, Math.min(size, a.rows));
    await sketch.growTo(run, size);
    const map = await sketch.current(run);
    const explained = await total(run, map.weights);
    const remainder = trace === undefined ? await probeRemainder(run, a, map) : trace - explained;
    const slack = traceError * (explained + remainder) - remainder;
    if (slack < 0 && !sketch.isExact) continue;

    const approximation = await withoutSlack(run, map.spectrum, slack);
    run.report(sketch.size, sketch.size);
    return { approximation, leastTrace: explained - slack };
  }
}

/** A copy of the eigenpairs, less the last ones that add up to `slack`. */
async function withoutSlack(run: Run, spectrum: Spectrum, slack: number): Promise<Approximation> {
  const { values, vectors } = leading(spectrum, leastRank(spectrum.values, slack));
  const map = new SpectralMap({ values, vectors: await copy(run, vectors) });
  return new Approximation(map, 'randomized');
}

/** How many terms are left when the last are dropped, for as long as they add up to `slack`. */
function leastRank(traces: Float64Array, slack: number): number {
  let rank = traces.length;
  while (rank > 0 && traces[rank - 1] <= slack) slack -= traces[--rank];
  return rank;
}

/** tr(A − Â), as the mean of gᵀ(A − Â)g over Gaussian vectors. */
async function probeRemainder(run: Run, a: LinearMap, approximation: LinearMap): Promise<number> {
  const g = await gaussianMatrix(run, a.rows, PROBES);
  const images = await add(run, await a.times(run, g), await approximation.times(run, g), -1);
  return (await total(run, await rowDots(run, g.t, images.t))) / PROBES;
}

async function total(run: Run, values: Float64Array): Promise<number> {
  return (await rowSums(run, View.row(values)))[0];
}

/** Raises what the run holds to each new need in turn. */
function growingReservation(run: Run): (bytes: number, rank: number) => Promise<void> {
  let held = 0;
  return async (bytes, rank) => {
    if (bytes <= held) return;
    await run.reserve(bytes - held, `Growing to rank ${rank}`, 'Allow a larger traceError');
    held = bytes;
  };
}
