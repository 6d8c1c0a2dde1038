/** The iterative stages of a plan: their products, their preconditioners and their costs. */
import type { Precision } from '../../core/storage.js';
import { type DataStructure, isSparse } from '../../operators/structure.js';
import * as costs from './costs.js';
import {
  COSTLY_PRODUCT,
  LUCKY_SOLVE,
  PATIENCE,
  PILOT_RANK,
  TYPICAL_ITERATIONS,
  TYPICAL_RANK,
} from './thresholds.js';
import type { Approach } from './least-squares.js';
import { budgetOf, mayBeSingular, storedBytes, workBytes } from './memory.js';
import type { Fallback, Iterations, Plan, Problem } from './problem.js';
import { iterationCost, planNystrom, type Workload } from './rank.js';

/** Single precision is used only where its error is this many times below μ. */
const SINGLE_SAFETY = 30;

/** Whether it is worth measuring the error of a copy in single precision. */
export function mayUseSingle({ structure, order, mu, backend }: Problem): boolean {
  // JavaScript computes in double, whatever it stores. A small matrix gains less than the trial costs.
  if (backend === 'js' || structure.kind !== 'kernel' || order < 2048) return false;
  return mu > SINGLE_SAFETY * 2 ** -24;
}

/** The solves that a stage's preconditioner is for. */
export function workloadOf(shape: Shape, { precision, storedBytes: bytes }: Products): Workload {
  const { problem, order, width, margin } = shape;
  const storedShare = bytes > 0 ? bytes / storedBytes(problem, precision) : 0;
  return {
    order,
    structure: problem.structure,
    tolerance: problem.stepTolerance ?? aimOf(problem.tolerance, margin),
    held: { precision, storedShare },
    width,
    batches: Math.ceil(problem.columns / width),
    maxIterations: problem.maxIterations,
  };
}

/** Pivots read no stored tile, and may show that a factorisation is cheaper. So they come first. */
export function storesLate(
  { structure: a }: Problem,
  { preconditioner: plan }: Iterations,
): boolean {
  const isPivoted =
    plan.kind === 'nystrom' && plan.rank === 'cost' && costs.isPivoting(plan.source);
  return isPivoted && a.kind === 'kernel' && a.evaluation === 'native';
}

/** The residual that the iterations aim at. */
export function aimOf(tolerance: number, margin: number): number {
  return Math.min(tolerance, Math.max(margin * tolerance, 1e-16));
}

export type Shape = Omit<Plan, 'first' | 'fallbacks' | 'cost'>;
type Products = Pick<Iterations, 'precision' | 'storedBytes'>;

export function centresOf({
  structure: a,
}: Problem): (DataStructure & { kind: 'centres' }) | undefined {
  return a.kind === 'gram' && a.data.kind === 'centres' ? a.data : undefined;
}

/** From the paper's 2m rows up to 16m: with many samples, a larger sketch costs less than a pass. */
export function krillSketchSize(problem: Problem): number {
  const m = problem.order || 1;
  const affordable = Math.min(problem.room / 2, 2 ** 29) / (8 * m);
  const worthwhile = Math.min(16 * m, costs.productCost(problem.structure, m, 1) / m ** 2);
  return Math.floor(Math.max(2 * m, 2048, Math.min(worthwhile, affordable)));
}

export interface Ladder {
  readonly first: Iterations;
  readonly fallbacks: readonly Fallback[];
  readonly cost: number;
}

/** PCG, and its fallbacks short of a factorisation. */
export function planIterations(shape: Shape, approach: Approach): Ladder {
  const { problem, order, maxIterations } = shape;
  const { structure, preconditioner, mu, singleNoise = Infinity } = problem;
  const precision = SINGLE_SAFETY * singleNoise < mu ? 'single' : 'double';
  const first = planStage(shape, approach, precision);
  const isSingle = [first, first.preconditioner].some(
    (part) => 'precision' in part && part.precision === 'single',
  );
  const inDouble = isSingle ? planStage(shape, approach, 'double') : first;
  const cost = typicalCost(shape, first);
  // Double precision makes no step cheaper, so it is taken only when single stalls.
  const fallbacks: Fallback[] = isSingle
    ? [{ name: 'double', stage: inDouble, after: Infinity }]
    : [];

  const nystrom = inDouble.preconditioner;
  if (nystrom.kind !== 'nystrom' || nystrom.rank !== 'cost') return { first, fallbacks, cost };
  const workload = workloadOf(shape, inDouble);
  const building = (rank: number): number => costs.growthCost(structure, order, nystrom, [0, rank]);
  for (const rank of [4, 2, 1].map((part) => Math.floor(nystrom.maxRank / part))) {
    if (rank <= PILOT_RANK) continue;
    const solving = TYPICAL_ITERATIONS.nystrom * iterationCost(workload, rank, 'double');
    const after = PATIENCE.rank * (building(rank) + workload.batches * solving);
    const stage = { ...inDouble, preconditioner: { ...nystrom, leastRank: rank } };
    fallbacks.push({ name: 'rank', stage, after });
  }

  // CG may end before even a small sketch is paid for, above all on a sparse matrix. A kernel's pivots
  // cost less than one product, and a caller who counts the steps is not made to spend them so.
  const sparse = isSparse(structure);
  const isCostly =
    structure.kind !== 'kernel' &&
    problem.maxIterations === undefined &&
    costs.productCost(structure, order, 1) >= COSTLY_PRODUCT;
  if (preconditioner !== 'auto' || !(sparse || isCostly)) return { first, fallbacks, cost };
  const plain = {
    ...first,
    preconditioner: { kind: nystrom.isScaled ? 'diagonal' : 'none' },
  } as const;
  const after = Math.min(
    PATIENCE[sparse ? 'sparsePilot' : 'pilot'] * building(PILOT_RANK),
    (maxIterations / 2) * iterationCost(workload, 0, 'double'),
  );
  const later = fallbacks.map((fallback) => ({ ...fallback, after: after + fallback.after }));
  return {
    first: plain,
    fallbacks: [{ name: 'nystrom', stage: first, after }, ...later],
    cost: sparse ? typicalCost(shape, plain) : cost,
  };
}

/** PCG with the preconditioner that is asked for. `allowed` is the least precision that is safe. */
function planStage(shape: Shape, { scaling }: Approach, allowed: Precision): Iterations {
  const { problem, order, width } = shape;
  const { preconditioner: asked } = problem;
  const room = budgetOf(problem) - workBytes(order, width);
  const isFaster = allowed === 'single' && singleIsFaster(shape, 0.8 * room);
  const precision = isFaster ? 'single' : 'double';
  const withPreconditioner = (preconditioner: Iterations['preconditioner']): Iterations => {
    const left = room - ('bytes' in preconditioner ? preconditioner.bytes : 0);
    const bytes = storedBytes(problem, precision, left);
    return { method: 'pcg', precision, storedBytes: bytes, preconditioner };
  };

  if (asked === 'none')
    return withPreconditioner({ kind: scaling === 'always' ? 'diagonal' : asked });
  if (asked === 'diagonal' || asked === 'operator') return withPreconditioner({ kind: asked });
  if (asked === 'auto' && centresOf(problem)) {
    return withPreconditioner({ kind: 'krill', sketchSize: krillSketchSize(problem) });
  }
  // A recipe that fixes the rank, or names a strategy of the paper, gets the paper's preconditioner.
  const recipe = asked === 'auto' ? {} : asked;
  const isOpen =
    recipe.rank === undefined &&
    typeof recipe.selection !== 'object' &&
    (recipe.strategy ?? 'cost') === 'cost';
  const isScaled =
    !!problem.diagonal && (scaling === 'always' || (scaling === 'preferably' && isOpen));
  // Stored entries save the most, but the preconditioner keeps a fifth of what is left.
  const budget = Math.max(room - storedBytes(problem, precision), room / 5);
  const { structure } = problem;
  // With no shift to speak of, the variance of a row given its neighbours may be all rounding.
  const mayCorrect = isOpen && !mayBeSingular(problem);
  const options = { budget, isScaled, precision: allowed, mayCorrect };
  return withPreconditioner(planNystrom({ order, structure }, recipe, options));
}

/** Whether faster products repay the exact ones that must correct them. */
function singleIsFaster(shape: Shape, budget: number): boolean {
  const { problem, order, width } = shape;
  const { structure, mu, tolerance, singleNoise = 0 } = problem;
  const total = (precision: Precision): number => {
    const products = { precision, storedBytes: storedBytes(problem, precision, budget) };
    const { held } = workloadOf(shape, products);
    return (
      costs.storingCost(structure, order, held) +
      TYPICAL_ITERATIONS.nystrom * costs.productCost(structure, order, width, held)
    );
  };
  const corrections = Math.ceil(Math.log(tolerance) / Math.log(singleNoise / mu / 10));
  return (
    total('single') + corrections * costs.productCost(structure, order, width) < total('double')
  );
}

/** What a stage costs if the spectrum falls at once. */
export function luckyCost(shape: Shape, stage: Iterations): number {
  const workload = workloadOf(shape, stage);
  const { structure, order, held, batches } = workload;
  const { rank, steps, start } = LUCKY_SOLVE;
  const { preconditioner: plan, precision } = stage;
  const growing = plan.kind === 'nystrom' ? costs.growthCost(structure, order, plan, [0, rank]) : 0;
  const solving = batches * steps * iterationCost(workload, rank, precision);
  return start + costs.storingCost(structure, order, held) + growing + solving;
}

/** What a stage is expected to cost, before anything is known of the spectrum. */
function typicalCost(shape: Shape, stage: Iterations): number {
  const { problem, order } = shape;
  const { structure, shifts } = problem;
  const { preconditioner } = stage;
  const workload = workloadOf(shape, stage);
  const digits = Math.log10(1 / Math.min(workload.tolerance, 0.1));
  const total = (setUp: number, steps: number, rank: number, precision: Precision): number =>
    costs.storingCost(structure, order, workload.held) +
    setUp +
    shifts * workload.batches * (2 + steps) * iterationCost(workload, rank, precision);

  const centres = centresOf(problem);
  if (preconditioner.kind === 'krill' && centres) {
    // Each iteration gains about √(m/s).
    const steps = (2 * digits) / Math.log10(preconditioner.sketchSize / Math.max(order, 1));
    return total(costs.krillCost(centres, preconditioner.sketchSize), steps, 0, 'double');
  }
  // The typical counts are for eight digits.
  const { nystrom, diagonal } = TYPICAL_ITERATIONS;
  if (preconditioner.kind !== 'nystrom') return total(0, (diagonal * digits) / 8, 0, 'double');
  const { precision, maxRank } = preconditioner;
  const typical = structure.kind === 'kernel' ? TYPICAL_RANK * Math.sqrt(order) : 0;
  const rank = Math.min(Math.max(typical, PILOT_RANK), maxRank);
  const setUp =
    costs.growthCost(structure, order, preconditioner, [0, rank]) +
    costs.woodburyCost(order, rank, precision);
  return total(setUp, (nystrom * digits) / 8, rank, precision);
}
