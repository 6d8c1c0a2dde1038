/** How to find the rank of a preconditioner. Each strategy grows an approximation until it will do. */
import { errorNorm } from '../../approximations/error-norm.js';
import type { GrowingApproximation } from '../../approximations/growth.js';
import { SpectralMap, spectrumOf } from '../../approximations/spectrum.js';
import { all } from '../../core/view.js';
import type { LinearMap } from '../../operators/linear-map.js';
import type { LowRankMap } from '../../operators/low-rank.js';
import { eigh } from '../../runtime/factorisations.js';
import { gram } from '../../runtime/products.js';
import type { Run } from '../../runtime/run.js';
import type { Screening, Variances } from '../plan/correction.js';
import { growthCost } from '../plan/costs.js';
import type { NystromPlan } from '../plan/problem.js';
import {
  askedNeighbors,
  bestRank,
  type Choice,
  correctionCost,
  isWorthExploring,
  isWorthProbing,
  type Workload,
} from '../plan/rank.js';
import { PILOT_RANK, PROBING } from '../plan/thresholds.js';

export interface Search {
  /** The matrix that is approximated. */
  readonly a: LinearMap;
  readonly growing: GrowingApproximation;
  readonly plan: NystromPlan;
  readonly workload: Workload;
  readonly mu: number;
  /** The iterations that it seemed to need with no approximation, if that has been tried. */
  readonly plainIterations?: number;
  /** Tries neighbours on a sample of rows, with the approximation as it stands. */
  readonly screen: () => Promise<Variances>;
}

/** The cost of a step of growth, and that of all that is predicted to follow it. */
export interface Growth {
  readonly cost: number;
  readonly remaining: number;
}

/** With the cost that is predicted for the rest of the solve, if any is. */
type Chosen = Choice & { readonly cost?: number };

/** Yields after each step. */
type Strategy = (run: Run, search: Search) => AsyncGenerator<Growth, void>;

/** The approximation as it stands, with the neighbours that the caller asked for. */
function asGrown({ growing, plan }: Search): Choice {
  return { rank: growing.size, neighbors: askedNeighbors(plan) };
}

/** Returns the cost. */
async function growTo(
  run: Run,
  { growing, plan, workload }: Search,
  size: number,
): Promise<number> {
  const before = growing.size;
  await growing.growTo(run, Math.min(size, plan.maxRank));
  return growthCost(workload.structure, workload.order, plan, [before, growing.size]);
}

/** Doubles the size until `isEnough`, as in section 5.4 of Frangella, Tropp and Udell. */
async function* double(
  run: Run,
  search: Search,
  isEnough: (lastEigenvalue: number) => boolean | Promise<boolean>,
): AsyncGenerator<Growth, void> {
  const { growing, plan } = search;
  for (let size = Math.max(growing.size, 10); ; size *= 2) {
    yield { cost: await growTo(run, search, size), remaining: 0 };
    const { values } = await spectrumOf(run, await growing.current(run));
    run.report(growing.size, plan.maxRank);
    if (growing.isExact || size >= plan.maxRank || (await isEnough(values.at(-1) ?? 0))) return;
  }
}

/** Stops at ‖A − Â‖₂ ≤ τμ and λ̂ℓ ≤ τμ/11, which bounds the condition number by 1 + 12τ/11. */
const error: Strategy = (run, search) => {
  const { a, growing, mu } = search;
  const { tau = 44 } = search.plan;
  return double(
    run,
    search,
    async (last) =>
      last <= (tau * mu) / 11 &&
      (await errorNorm(run, a, await growing.current(run), 12)) <= tau * mu,
  );
};

/** Stops at λ̂ℓ ≤ τμ, and needs no further products with A. */
const eigenvalue: Strategy = (run, search) =>
  double(run, search, (last) => last <= (search.plan.tau ?? 10) * search.mu);

/**
 * Grows for as long as the plan predicts that a larger rank makes the whole solve cheaper, from a
 * pilot or from the rank that a fallback names. Then it says whether that rank is better than none,
 * and with how many neighbours.
 */
async function* cost(run: Run, search: Search, first = PILOT_RANK): AsyncGenerator<Growth, Chosen> {
  const { growing, plan, workload, mu, plainIterations } = search;
  let spent = await growTo(run, search, first);
  let error = await growing.errorEstimate(run);
  if (growing.isExact) return asGrown(search);

  const values = await leadingEigenvalues(run, await growing.current(run));
  const norm = Math.max(values[0] ?? 0, error);
  const middle = values.length >> 1;
  let decay = Math.log2(values[middle >> 1] / values[middle]) || 0;
  let screening: Screening | undefined;
  while (!growing.isExact) {
    const { size } = growing;
    const level = await growing.remainderLevel(run);
    const seen = { rank: size, error, level, decay, norm, mu, plainIterations };
    if (!screening && isWorthProbing(workload, plan, seen)) {
      screening = { ...(await search.screen()), error, level };
      spent += PROBING;
    }
    const outlook = bestRank(workload, plan, { ...seen, screening });
    yield { cost: spent, remaining: outlook.cost };
    const next = Math.min(Math.ceil(size * growing.growthFactor), plan.maxRank);
    if (outlook.rank === 0) return outlook;
    // It steps on if that brings it nearer to the best rank.
    if (
      outlook.rank ** 2 <= size * next &&
      !isWorthExploring(workload, plan, outlook, seen, next)
    ) {
      const choice = bestRank(workload, { ...plan, maxRank: size }, { ...seen, screening });
      return choice.neighbors > 0 ? choice : { rank: size, neighbors: 0 };
    }
    spent = await growTo(run, search, next);
    const before = error;
    error = await growing.errorEstimate(run);
    // One noisy estimate should not end the growth, so the old rate keeps a share.
    decay = decay / 3 + ((2 / 3) * Math.max(Math.log(before / error), 0)) / Math.log(next / size);
    run.report(growing.size, plan.maxRank);
  }
  return asGrown(search);
}

/** Those of a factor come from its first columns alone, which hold the top of the spectrum. */
async function leadingEigenvalues(run: Run, approximation: LowRankMap): Promise<Float64Array> {
  if (approximation instanceof SpectralMap) return approximation.weights;
  const head = approximation.factor.columnsIn(all(Math.min(approximation.rank, PILOT_RANK)));
  return (await eigh(run, await gram(run, head))).values.map(Math.abs);
}

async function* choose(run: Run, search: Search): AsyncGenerator<Growth, Chosen> {
  const { rank, leastRank, maxRank } = search.plan;
  if (maxRank === 0) return asGrown(search);
  if (rank === 'cost') return yield* cost(run, search, leastRank);
  if (typeof rank === 'string') yield* { error, eigenvalue }[rank](run, search);
  else yield { cost: await growTo(run, search, rank), remaining: 0 };
  return asGrown(search);
}

/** Grows the approximation as the plan says. Its last step is a correction that is yet to be built. */
export async function* findRank(run: Run, search: Search): AsyncGenerator<Growth, Choice> {
  const choice = yield* choose(run, search);
  const cost = correctionCost(search.workload, search.plan, choice);
  if (cost > 0) yield { cost, remaining: choice.cost ?? 0 };
  return choice;
}
