/** The one function that decides how a system is solved, for `solve` and for every model. */
import type { SolvePlan } from '../../core/report.js';
import * as costs from './costs.js';
import {
  DIRECT_PREFERENCE,
  FEATURE_PREFERENCE,
  LEAST_ITERATING,
  LUCKY_SOLVE,
  PATIENCE,
  SAFETY_PREFERENCE,
} from './thresholds.js';
import { centresOf, type Ladder, luckyCost, planIterations, type Shape } from './iterations.js';
import { approachOf, isWide } from './least-squares.js';
import {
  budgetOf,
  featureBytes,
  mayBeDependent,
  mayBeSingular,
  mostDirectBytes,
  rowSpaceBytes,
  workBytes,
} from './memory.js';
import type { Factorisation, Fallback, Plan, Problem, Stage } from './problem.js';

/** Wider blocks converge in fewer iterations, but their own cost grows as the square. */
const MAX_WIDTH = 64;
/** The default cap on iterations, which is higher where there is no factorisation to end them. */
const STEPS_PER_UNKNOWN = { usual: 10, alone: 50 };
/** A λ of this share of a kernel's values holds down every feature that their rounding loses. */
const SAFE_KERNEL_SHIFT = 1e-7;

/** A pure function: it reads no entry, no clock and no setting. */
export function makePlan(problem: Problem): Plan {
  const approach = approachOf(problem);
  const { side, margin, isTrusted, ignoresScales } = approach;
  const order = side === 'dual' ? dualOrder(problem) : problem.order;
  const affordable = Math.floor(budgetOf(problem) / 3 / workBytes(order, 1));
  const width = Math.max(1, Math.min(problem.columns, MAX_WIDTH, affordable));
  const direct = planFactorisation(problem);
  const steps = STEPS_PER_UNKNOWN[direct.fitsAlone ? 'usual' : 'alone'];
  const maxIterations = problem.maxIterations ?? steps * Math.max(order, 2);
  const shape = { problem, side, order, width, maxIterations, margin, isTrusted, ignoresScales };

  const { first, fallbacks, cost } = planIterations(shape, approach);
  if (startsDirect(shape, direct, { first, cost })) {
    return { ...shape, first: direct.stage, fallbacks: [], cost: direct.cost };
  }
  if (!direct.fitsAlone) return { ...shape, first, fallbacks, cost };

  // Iterations that the caller asked for give way only if they fail, and only in least squares.
  const isOpen = problem.solver === 'auto' && problem.preconditioner === 'auto';
  if (!isOpen && !problem.leastSquares) return { ...shape, first, fallbacks, cost };
  const notBefore = problem.purpose === 'system' ? LEAST_ITERATING : 0;
  const patience = direct.fits ? 1 : PATIENCE.sparedMemory;
  const after = isOpen ? Math.max((patience * direct.cost) / problem.shifts, notBefore) : Infinity;
  const cheaper = fallbacks.filter(({ name, after: own }) => name === 'double' || own < after);
  const last: Fallback = { name: 'direct', stage: direct.stage, after, notBefore };
  return { ...shape, first, fallbacks: [...cheaper, last], cost };
}

/** The plan for later solves of the same kind, once one has had to fall back on its factorisation. */
export function factoring(plan: Plan): Plan {
  const direct = plan.fallbacks.find(({ name }) => name === 'direct');
  return direct ? { ...plan, first: direct.stage, fallbacks: [] } : plan;
}

/** The plan that follows iterations on MMᵀ that have failed, as they do on repeated rows. */
export function onPrimalSide({ side, problem }: Plan): Plan | undefined {
  const { leastSquares, maxIterations } = problem;
  if (side === 'primal' || !leastSquares || maxIterations !== undefined) return undefined;
  const primal = { ...problem, leastSquares: { ...leastSquares, dual: 'direct' } } as const;
  // Scaled iterations would leave the row space, and nothing would show it.
  return approachOf(primal).scaling === 'always' ? undefined : makePlan(primal);
}

/** A stage as callers are shown it. */
export function summaryOf(stage: Stage): SolvePlan {
  const { method, storedBytes } = stage;
  const { precision, preconditioner } =
    method === 'pcg' ? stage : ({ precision: 'double', preconditioner: { kind: 'none' } } as const);
  return { method, precision, preconditioner: preconditioner.kind, storedBytes, fallbacks: [] };
}

/**
 * Whether a kernel with explicit features is fitted by those, given the plan of each route and the
 * greatest entry of the weighted kernel matrix.
 */
export function prefersFeatures(byFeatures: Plan, byKernel: Plan, greatest: number): boolean {
  const { problem } = byFeatures;
  const isSafe = problem.mu >= SAFE_KERNEL_SHIFT * greatest;
  const { factor, cost } = isSafe ? { factor: 1, cost: 0 } : FEATURE_PREFERENCE;
  if (problem.structure.kind !== 'gram' || problem.structure.data.kind !== 'monomials')
    return false;
  // Centres that span only some of the features need a basis; and the dual side holds every row.
  const { rows, columns, monomials } = problem.structure.data;
  const basis = { rows: monomials > columns ? columns : 0, columns: monomials };
  const held = featureBytes({ rows, monomials }, problem.columns);
  const bytes = held + rowSpaceBytes(basis) + (columns > rows ? 8 * rows * columns : 0);
  const total = byFeatures.cost + costs.rowSpaceCost(basis);
  return bytes <= budgetOf(problem) / 2 && total <= Math.max(factor * byKernel.cost, cost);
}

function dualOrder({ structure, order }: Problem): number {
  return structure.kind === 'gram' ? structure.data.rows : order;
}

interface Direct {
  readonly stage: Factorisation;
  readonly cost: number;
  /** Whether it fits in the budget, and whether it does if nothing is spared for other calls. */
  readonly fits: boolean;
  readonly fitsAlone: boolean;
}

function planFactorisation(problem: Problem): Direct {
  const { structure: a, leastSquares } = problem;
  const isDual = !!leastSquares && leastSquares.dual !== 'never' && isWide(problem);
  const order = isDual ? dualOrder(problem) : problem.order;
  const mayStore = a.kind !== 'kernel' || a.storage === 'auto' || a.storage === 'stored';
  const bytes = mayStore ? mostDirectBytes(problem, order) : Infinity;
  // What iterations cannot solve may have all the room.
  const room = needsFactorisation(problem) ? problem.room : budgetOf(problem);
  return {
    stage: { method: 'direct', side: isDual ? 'dual' : 'primal', storedBytes: 8 * order ** 2 },
    cost:
      costs.directCost(problem, order) + (mayBeDependent(problem) ? costs.revealingCost(order) : 0),
    fits: bytes <= room,
    fitsAlone: bytes <= problem.room,
  };
}

/** Whether a fit's system may be indefinite or have no solution, which PCG cannot work round. */
function needsFactorisation(problem: Problem): boolean {
  if (problem.purpose === 'system') return false;
  // A fit on centres holds several matrices of this order in any case.
  if (problem.leastSquares) return centresOf(problem) !== undefined;
  return problem.definiteness !== 'definite' || mayBeSingular(problem);
}

function startsDirect(
  shape: Shape,
  direct: Direct,
  { first, cost }: Omit<Ladder, 'fallbacks'>,
): boolean {
  const { problem } = shape;
  const { solver, preconditioner, leastSquares } = problem;
  if (problem.purpose === 'system') return false;
  if (solver === 'direct' || problem.order === 0 || problem.definiteness === 'indefinite')
    return true;
  if (!direct.fits) return false;
  const { factor, cost: bearable } = SAFETY_PREFERENCE;
  const isBearable = direct.cost <= Math.max(factor * cost, bearable);
  if (!shape.isTrusted && isBearable && problem.maxIterations === undefined) return true;
  if (solver === 'pcg' || preconditioner !== 'auto') return false;
  if (!leastSquares) {
    return (
      needsFactorisation(problem) || direct.cost <= LUCKY_SOLVE.factor * luckyCost(shape, first)
    );
  }
  // The sketch of KRILL is inverted with λ, and a model on centres keeps it for its variances.
  if (centresOf(problem) && problem.mu === 0) return true;
  return direct.cost <= DIRECT_PREFERENCE * cost;
}
