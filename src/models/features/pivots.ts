/** The pivots of randomly pivoted Cholesky on a kernel matrix, for those who need no factor. */
import { requireNonNegativeDiagonal } from '../../approximations/definiteness.js';
import { selectColumns } from '../../approximations/selectors/index.js';
import { eliminate, rejecting } from '../../approximations/selectors/partial-cholesky.js';
import { all, span, View } from '../../core/view.js';
import type { KernelMap } from '../../operators/kernels/map.js';
import { addToDiagonal, assign, dot, gather, rowDots } from '../../runtime/entrywise.js';
import { cholesky } from '../../runtime/factorisations.js';
import { addProduct, solveLower } from '../../runtime/products.js';
import { uniforms, uniformSample, weightedDraws } from '../../runtime/random.js';
import type { Run } from '../../runtime/run.js';
import { candidateCost } from '../../solvers/plan/costs.js';

/** Random pivots let the rounding of single precision grow a thousandfold. */
const LEAST_SINGLE_PIVOT = 1e-4;
/** A remainder below this share of its diagonal entry may be rounding, and is all but never drawn. */
const LEAST_CHANCE = 1e-8;
/** The most points that are tried in a round, and the most that go on to its elimination. */
const ROUND = { tried: 4096, hopeful: 96 };

/** `count` pivots, if they can be had for less than the whole factor costs in double precision. */
export async function cheapPivots(
  run: Run,
  k: KernelMap,
  count: number,
): Promise<Int32Array | undefined> {
  if (k.rows < 4 * count || k.definiteness !== 'definite') return undefined;
  return (
    (await run.scoped(() => pivotsByRejection(run, k, count))) ??
    (await run.scoped(() => pivotsInSingle(run, k, count)))
  );
}

/**
 * A point that is drawn by its diagonal entry, and kept with the share of it that the pivots leave
 * unexplained, is drawn by its remainder. So only the points that are tried are ever compared with
 * the pivots. It gives up once so few are kept that half of the whole factor would cost less.
 */
async function pivotsByRejection(
  run: Run,
  k: KernelMap,
  count: number,
): Promise<Int32Array | undefined> {
  const d = await k.diagonal(run);
  await requireNonNegativeDiagonal(run, d);
  const pivots = new Int32Array(count);
  const l = run.temporary(View.zeros(count, count)); // K(S, S) = LLᵀ, for the pivots S
  const room = run.temporary(View.zeros(Math.min(ROUND.tried, k.rows), count));
  const dearest = candidateCost(k.structure, count);
  const budget = (k.rows * dearest) / 2;

  for (let size = 0, share = 1, spent = 0; size < count;) {
    if (!(spent <= budget && (count - size) * dearest <= share * budget)) return undefined;
    const wanted = Math.min(count - size + 8, ROUND.hopeful);
    const tried = await weightedDraws(run, d, Math.min(Math.ceil(wanted / share), room.rows));
    const chances = await uniforms(run, tried.length);
    spent += tried.length * candidateCost(k.structure, size);

    // Φ = K(T, S)L⁻ᵀ, so that K(T, T) − ΦΦᵀ is what is left of the points T.
    const [known, phi] = [all(size), new View(room.data, tried.length, size)];
    if (size > 0) await k.writeBlock(run, tried, pivots.subarray(0, size), phi);
    await solveLower(run, l.block(known, known), phi.t);
    const shares = (await rowDots(run, phi)).map((explained, j) => 1 - explained / d[tried[j]]);
    share = shares.reduce((sum, value) => sum + value, 0) / tried.length;

    const bar = (j: number): number => Math.max(chances[j], LEAST_CHANCE);
    const hopeful = Int32Array.from(tried.keys())
      .filter((j) => shares[j] > bar(j))
      .subarray(0, wanted);
    if (hopeful.length === 0) continue;
    const candidates = hopeful.map((j) => tried[j]);
    const bars = Float64Array.from(hopeful, (j) => bar(j) * d[tried[j]]);
    const rows = await gather(run, phi, hopeful);
    const h = await addProduct(run, await k.block(run, candidates, candidates), rows, rows.t, -1);
    const proposal = { candidates, next: rejecting((j) => bars[j]) };
    const { taken, l: corner } = eliminate(h, proposal, count - size);

    const fresh = span(size, size + taken.length);
    await assign(run, l.block(fresh, known), await gather(run, rows, taken));
    await assign(run, l.block(fresh, fresh), corner);
    for (const j of taken) pivots[size++] = candidates[j];
    run.report(size, count);
  }
  return pivots;
}

/**
 * Pivots need few digits, and come twice as fast in single precision: unless the remainder falls to
 * its rounding before there are enough of them.
 */
async function pivotsInSingle(
  run: Run,
  k: KernelMap,
  count: number,
): Promise<Int32Array | undefined> {
  const repays = k.rows * count >= 2 ** 18 && run.backendName === 'native';
  if (!repays || 4 * k.x.size > run.room) return undefined;
  const single = await k.inSingle(run);
  if (!single || single.noise > (LEAST_SINGLE_PIVOT / 100) * Math.sqrt(k.rows)) return undefined;
  if ((await typicalRemainder(run, k, count)) < LEAST_SINGLE_PIVOT) return undefined;
  const { indices } = await selectColumns(run, single.map, 'rpcholesky', count, LEAST_SINGLE_PIVOT);
  return indices.length === count ? indices : undefined;
}

/**
 * About how much of a point's unit diagonal entry `size` landmarks leave unexplained: the mean of
 * the last pivots of a uniform sample. A small shift lets equal points be among them.
 */
export async function typicalRemainder(run: Run, k: KernelMap, size: number): Promise<number> {
  const sample = await uniformSample(run, k.rows, size);
  const w = await addToDiagonal(run, await k.block(run, sample, sample), 1e-10);
  const last = (await cholesky(run, w))?.diagonal.rowsIn(span(Math.floor(0.9 * size), size));
  return last ? (await dot(run, last, last)) / last.rows : 0;
}
