/**
 * The Nyström approximation on a block Krylov space, truncated: Tropp and Webber, "Randomized
 * Algorithms for Low-Rank Matrix Approximation".
 */
import { all, span, View } from '../../core/view.js';
import type { LinearMap } from '../../operators/linear-map.js';
import { LowRankMap } from '../../operators/low-rank.js';
import { curvatureTolerance } from '../../operators/rounding.js';
import { columnNorms, copy, scale, scaled } from '../../runtime/entrywise.js';
import { eigh, leading, type Spectrum } from '../../runtime/factorisations.js';
import { matmul } from '../../runtime/products.js';
import type { Run } from '../../runtime/run.js';
import {
  exceeds,
  notDefinite,
  refuseIndefiniteKernel,
  requireNonNegative,
} from '../definiteness.js';
import {
  aboveProductNoise,
  aboveRounding,
  exactPositiveSpectrum,
  exactSpectrum,
  positivePart,
} from '../exact.js';
import { spectrumOf } from '../spectrum.js';
import { isWhole, type Passes, passesBytes } from './budget.js';
import { KrylovSpace } from './krylov.js';
import type { Start } from './starts.js';

interface Goal {
  readonly rank: number;
  readonly definite: boolean;
  /** What the caller can do about a lack of memory. */
  readonly remedy?: string;
}

/** The leading eigenpairs of A. There are none if only one pass is allowed: each method has its own. */
export async function inPasses(
  run: Run,
  a: LinearMap,
  { rank, definite, remedy = 'Lower the rank, or use fewer passes' }: Goal,
  start: Start,
  passes: Passes,
): Promise<Spectrum | undefined> {
  const shape = { order: a.rows, ...start };
  const limit = passes.limit(run, shape);
  if (limit === 1) return undefined;
  if (definite) refuseIndefiniteKernel(a);
  const what = `An approximation of rank ${rank} in ${limit} passes`;
  await run.reserve(passesBytes(shape, limit), what, remedy);

  run.report(0, limit + 1);
  const spectrum = await run.scoped(async () => {
    if (isWhole(shape, limit)) return exactly(run, a, { rank, definite });
    const first = await run.scoped(() => start.block(run, a));
    const space = new KrylovSpace(run, a, first, limit - start.before);
    for (let pass = start.before + 1; ; pass++) {
      await space.extend(run);
      run.report((passes.spent = pass), limit + 1);
      if (pass === limit || (pass > 1 && (await suffice(run, space, rank, passes)))) break;
    }
    return definite ? definiteOn(run, a, space, rank) : indefiniteOn(run, space, rank);
  });
  run.report(limit + 1, limit + 1);
  return aboveProductNoise(a, spectrum);
}

async function exactly(run: Run, a: LinearMap, { rank, definite }: Goal): Promise<Spectrum> {
  const whole = await (definite ? exactPositiveSpectrum : exactSpectrum)(run, a);
  const { values, vectors } = leading(whole, rank);
  return { values, vectors: await copy(run, run.temporary(vectors)) };
}

async function suffice(
  run: Run,
  space: KrylovSpace,
  rank: number,
  passes: Passes,
): Promise<boolean> {
  if (!passes.suffice) return false;
  const ritz = await eigh(run, space.core);
  const { image } = space;
  const outside = image.rowsIn(span(image.columns, image.rows));
  const residuals = await matmul(run, outside, leading(ritz, rank).vectors); // AMv − θMv
  return passes.suffice(ritz.values, await columnNorms(run, residuals));
}

/** Â = AM(MᵀAM)⁺MᵀA, without the Ritz values that are noise. */
async function definiteOn(
  run: Run,
  a: LinearMap,
  space: KrylovSpace,
  rank: number,
): Promise<Spectrum> {
  const ritz = await eigh(run, space.core);
  const m = space.basis.columnsIn(all(ritz.values.length));
  await requireNonNegative(run, a, ritz.values, (k) =>
    matmul(run, m, ritz.vectors.columnsIn(span(k, k + 1))),
  );
  const spectrum = await nystromOn(run, space, positivePart(ritz), rank);
  if (a.definiteness === 'definite') return spectrum;
  const root = await scaled(run, spectrum.vectors, View.row(spectrum.values.map(Math.sqrt)));
  if (await exceeds(run, a, run.temporary(root), curvatureTolerance(a.rows, 1))) {
    throw notDefinite('its remainder is negative on the diagonal');
  }
  return spectrum;
}

/** Nakatsukasa and Park's C[W]ᵣ⁺Cᵀ, with M for the sketch. */
async function indefiniteOn(run: Run, space: KrylovSpace, rank: number): Promise<Spectrum> {
  return nystromOn(run, space, leading(aboveRounding(await eigh(run, space.core)), rank), rank);
}

/** The leading eigenpairs of (AMV)Θ⁻¹(AMV)ᵀ, for some Ritz pairs MᵀAM·V = VΘ. */
async function nystromOn(
  run: Run,
  space: KrylovSpace,
  ritz: Spectrum,
  rank: number,
): Promise<Spectrum> {
  await scale(run, ritz.vectors, View.row(ritz.values.map((value) => Math.abs(value) ** -0.5)));
  const factor = await matmul(run, space.image, ritz.vectors); // AMV|Θ|^(−1/2) = N·factor
  const small = await spectrumOf(run, new LowRankMap(factor, ritz.values.map(Math.sign)));
  const { values, vectors } = leading(aboveRounding(small), rank);
  return { values, vectors: await matmul(run, space.basis, vectors) };
}
