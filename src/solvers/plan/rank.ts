/** The rank of a Nyström preconditioner, and its neighbours: what memory allows, and what pays. */
import type { Precision } from '../../core/storage.js';
import { hasNeighbors } from '../../operators/structure.js';
import type { Recipe } from '../preconditioners/recipe.js';
import {
  candidatesFor,
  correctedExcess,
  MOST_NEIGHBORS,
  NEIGHBOR_CHOICES,
  type Screening,
  searchedFeatures,
} from './correction.js';
import * as costs from './costs.js';
import {
  CHEBYSHEV_SHARE,
  EXPLORING,
  PAST_CAP,
  PILOT_RANK,
  RANK_CEILING,
  REMAINDER,
  SPENT_SINGLE,
  WORTH_PROBING,
  pivotLag,
} from './thresholds.js';
import { correctionBytes, nystromBytes } from './memory.js';
import type { NystromPlan, Problem } from './problem.js';

interface Options {
  readonly budget: number;
  readonly isScaled: boolean;
  /** Single precision serves only for pivots whose eigenvectors are not needed. */
  readonly precision: Precision;
  readonly needsSpectrum?: boolean;
  /** Whether it may have a sparse correction that the recipe does not ask for. */
  readonly mayCorrect?: boolean;
}

/** Room is kept for a correction at this rank. At a larger one, it has what the growth has not used. */
const CORRECTED_RANK = 256;

/** The Nyström preconditioner that a recipe asks for, within a budget unless it fixes the rank. */
export function planNystrom(
  { order, structure }: Pick<Problem, 'order' | 'structure'>,
  recipe: Recipe,
  { budget, isScaled, ...options }: Options,
): NystromPlan {
  const { sketch, strategy = 'cost', tau } = recipe;
  const selection =
    recipe.selection ?? (structure.kind === 'kernel' && !sketch ? 'rpcholesky' : undefined);
  // The sparse sketch preconditions as well as the Gaussian one, and never costs more.
  const source = selection === undefined ? { sketch: sketch ?? 'sparse' } : { selection };
  const needsSpectrum = options.needsSpectrum ?? strategy !== 'cost';
  const precision = costs.isPivoting(source) && !needsSpectrum ? options.precision : 'double';
  const asked = Math.min(recipe.neighbors ?? 0, MOST_NEIGHBORS, Math.max(order - 1, 0));
  const bytesAt = (rank: number, neighbors = asked): number =>
    nystromBytes(order, rank, { source, precision }, needsSpectrum) +
    correctionBytes({ order, structure }, { rank, neighbors }, precision);

  const fixed = recipe.rank ?? (typeof selection === 'object' ? selection.length : undefined);
  const isOpen = fixed === undefined && strategy === 'cost';
  const ceiling = recipe.maxRank ?? (isOpen ? RANK_CEILING * Math.sqrt(order) : Infinity);
  let maxRank = Math.floor(Math.min(fixed ?? Infinity, ceiling, order));
  while (fixed === undefined && maxRank > 0 && bytesAt(maxRank) > budget) {
    maxRank = Math.floor(0.95 * maxRank);
  }
  const rank = fixed === undefined ? strategy : maxRank;
  const plan = { kind: 'nystrom', isScaled, precision, source, rank, tau, maxRank } as const;
  const bytes = bytesAt(maxRank);
  const mayChoose = options.mayCorrect && costs.isPivoting(source) && hasNeighbors(structure);
  if (!mayChoose || recipe.neighbors !== undefined) return { ...plan, neighbors: asked, bytes };
  const corrected = bytesAt(Math.min(maxRank, CORRECTED_RANK), Math.max(...NEIGHBOR_CHOICES));
  return { ...plan, neighbors: 'cost', bytes: Math.max(bytes, Math.min(corrected, budget)) };
}

export function askedNeighbors({ neighbors }: NystromPlan): number {
  return neighbors === 'cost' ? 0 : neighbors;
}

/** The solves that a preconditioner is for. */
export interface Workload extends Pick<Problem, 'order' | 'structure' | 'tolerance'> {
  readonly held: costs.Holding;
  readonly width: number;
  /** How many batches of right-hand sides there are. */
  readonly batches: number;
  /** The caller's own cap. */
  readonly maxIterations?: number;
}

/** One step of PCG, with a preconditioner of this rank and these neighbours. */
export function iterationCost(
  { structure, order, width, held }: Workload,
  rank: number,
  precision: Precision,
  neighbors = 0,
): number {
  if (structure.kind === 'sparse' && width === 1 && rank === 0) {
    return costs.sparseStepCost(order, structure.nonzeros);
  }
  return (
    costs.productCost(structure, order, width, held) +
    costs.stepCost(order, width) +
    costs.inverseCost(order, rank, width, precision) +
    costs.correctingCost(order, neighbors, width)
  );
}

/** Building the sparse correction, at this rank. */
export function correctionCost(
  { order, structure }: Workload,
  { precision }: NystromPlan,
  { rank, neighbors }: Choice,
): number {
  if (neighbors === 0 || structure.kind !== 'kernel') return 0;
  const { features } = structure;
  const sizes = { rank, neighbors, candidates: candidatesFor(neighbors, order) };
  const points = { features, searched: searchedFeatures(features) };
  return costs.correctionCost(order, points, sizes, precision);
}

/** Whether a correction fits beside an approximation that has grown to `size`. */
function hasRoom(workload: Workload, plan: NystromPlan, size: number, choice: Choice): boolean {
  if (plan.neighbors !== 'cost') return true;
  const { order } = workload;
  const bytes =
    nystromBytes(order, size, plan, false) + correctionBytes(workload, choice, plan.precision);
  return choice.neighbors < order && bytes <= plan.bytes;
}

/** Whether to see what neighbours would do at the rank that has been reached. */
export function isWorthProbing(workload: Workload, plan: NystromPlan, seen: Spectrum): boolean {
  if (plan.neighbors !== 'cost') return plan.neighbors > 0;
  const least = { rank: seen.rank, neighbors: NEIGHBOR_CHOICES[0] };
  if (!hasRoom(workload, plan, seen.rank, least)) return false;
  const { cost } = bestRank(workload, plan, seen);
  return cost > WORTH_PROBING * correctionCost(workload, plan, least);
}

/** Whether to take a step beyond the rank that a correction seems to need, and still have room for it. */
export function isWorthExploring(
  workload: Workload,
  plan: NystromPlan,
  outlook: Outlook,
  seen: Spectrum,
  next: number,
): boolean {
  const { share, rank, decay } = EXPLORING;
  if (outlook.neighbors === 0 || next <= seen.rank) return false;
  if (next > rank && seen.decay < decay) return false;
  const growing = costs.growthCost(workload.structure, workload.order, plan, [0, next]);
  return growing <= share * outlook.cost && hasRoom(workload, plan, next, outlook);
}

/** Chebyshev's bound on the iterations of CG, at the condition number 1 + `ratio`. */
function iterationsAt(ratio: number, tolerance: number): number {
  const root = Math.sqrt(1 + ratio);
  return 1 + (CHEBYSHEV_SHARE * Math.log(2 / tolerance)) / Math.log1p(2 / (root - 1));
}

/**
 * Whether to start again in double precision, once the pivots have run out in single at this rank:
 * if the error still matters, or if several times that rank costs less than the steps that it saves.
 */
export function outgrowsSingle(
  workload: Workload,
  { source }: NystromPlan,
  { rank, error, mu }: Pick<Spectrum, 'rank' | 'error' | 'mu'>,
): boolean {
  const { structure, order, held, batches } = workload;
  const { error: share, ranks, steps } = SPENT_SINGLE;
  const again =
    costs.growthCost(structure, order, { source, precision: 'double' }, [0, ranks * rank]) +
    costs.storingCost(structure, order, { ...held, precision: 'double' });
  return error >= share * mu || again < batches * steps * iterationCost(workload, rank, 'single');
}

/** What has been seen of a spectrum. */
export interface Spectrum {
  /** The approximation's rank, and an estimate of ‖A − Â‖₂ there. */
  readonly rank: number;
  readonly error: number;
  /** The mean eigenvalue of A − Â, or 0 if that is not known. */
  readonly level: number;
  /** The error is taken to fall as this power of the rank. */
  readonly decay: number;
  readonly norm: number;
  readonly mu: number;
  /** The iterations that it seemed to need with no approximation, if that has been tried. */
  readonly plainIterations?: number;
  /** Without this, no correction is weighed. */
  readonly screening?: Screening;
}

/** What CG behaves as if the least eigenvalue of A − Â were. */
function leastOfRemainder({ error, level, mu, screening }: Spectrum): number {
  const { flat, condition, screened, crowded } = REMAINDER;
  if (!screening) return ((Math.min((flat * level) / error, 1) || 0) ** 2 * error) / condition;
  const variance = Math.max(Math.exp(Math.min(...screening.logVariances)) - mu, 0);
  const typical = variance * (Math.min(variance / screening.level, 1) || 0) ** screened;
  return Math.min(typical, crowded * Math.max(screening.lowVariance - mu, 0));
}

/** A preconditioner. There is none if both are 0. */
export interface Choice {
  readonly rank: number;
  readonly neighbors: number;
}

/** The preconditioner with which the whole solve is predicted to be cheapest. */
export interface Outlook extends Choice {
  /** The work from here to the end of the solves. */
  readonly cost: number;
}

export function bestRank(workload: Workload, plan: NystromPlan, seen: Spectrum): Outlook {
  const { structure, order, tolerance, batches, maxIterations = Infinity } = workload;
  const { precision, source, maxRank } = plan;
  const { screening } = seen;
  // The bound overshoots where μ is tiny: CG ends long before, or A has no eigenvalue that small.
  const [error, mostSteps] = seen.plainIterations
    ? [seen.norm, seen.plainIterations]
    : [seen.error, Math.min(2 * order, seen.mu > 0 ? Infinity : 1000)];
  const least = Math.max(seen.mu, error * (Math.log(2 / tolerance) / (2 * mostSteps)) ** 2);

  const floor = leastOfRemainder(seen);
  const lag = costs.isPivoting(source) ? pivotLag(seen.decay) : 1;

  const outlookAt = (rank: number, neighbors: number): Outlook => {
    const left = rank === 0 ? seen.norm : seen.error * (seen.rank / rank) ** seen.decay;
    const excess =
      screening && neighbors > 0 && structure.kind === 'kernel'
        ? correctedExcess(
            { ...workload, features: structure.features, mu: seen.mu },
            neighbors,
            left,
            screening,
          )
        : left / (rank > 0 ? lag : 1) / (least + floor * Math.sqrt(Math.min(left / seen.error, 1)));
    const steps = rank < order ? iterationsAt(excess, tolerance) : 1;
    const late = 'sketch' in source ? Math.max(steps - maxIterations / 2, 0) : 0;
    const risk = Math.min(PAST_CAP.each * late, PAST_CAP.most);
    const solving = steps * iterationCost(workload, rank, precision, neighbors) + risk;
    const inverting = 'sketch' in source ? 0 : costs.woodburyCost(order, rank, precision);
    const growing = costs.growthCost(structure, order, plan, [seen.rank, rank]);
    const correcting = correctionCost(workload, plan, { rank, neighbors });
    return { rank, neighbors, cost: growing + correcting + inverting + batches * solving };
  };
  const fits = (neighbors: number, rank: number): boolean =>
    hasRoom(workload, plan, Math.max(rank, seen.rank), { rank, neighbors });

  const outlooks: Outlook[] = [];
  if (askedNeighbors(plan) === 0) {
    for (const rank of [0, ...ranksBetween(seen.rank, maxRank)]) outlooks.push(outlookAt(rank, 0));
  }
  // A correction may stand on only the first columns of the factor.
  const first = Math.min(plan.leastRank ?? PILOT_RANK, seen.rank);
  for (const rank of screening ? ranksBetween(first, maxRank) : []) {
    const choices = plan.neighbors === 'cost' ? NEIGHBOR_CHOICES : [plan.neighbors];
    for (const neighbors of choices) {
      if (fits(neighbors, rank)) outlooks.push(outlookAt(rank, neighbors));
    }
  }
  return outlooks.reduce((best, next) => (next.cost < best.cost ? next : best));
}

/** Each is about a tenth above the one before. */
function* ranksBetween(first: number, last: number): Generator<number> {
  for (let rank = first; rank > 0 && rank < last; rank = Math.ceil(1.1 * rank)) yield rank;
  yield last;
}
