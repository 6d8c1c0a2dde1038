/** Follows the iterative stages of a plan, and counts the work that says when to leave each. */
import type { FallbackName, SolvePlan } from '../core/report.js';
import type { View } from '../core/view.js';
import type { LinearMap } from '../operators/linear-map.js';
import type { Lease, Run } from '../runtime/run.js';
import { type Attempt, inBatches, NOTHING_TO_DO } from './batches.js';
import type { Step } from './methods/iteration.js';
import { type Ending, Refinement } from './methods/refinement.js';
import { type Point, StoppingRule } from './methods/stopping.js';
import { storingCost } from './plan/costs.js';
import {
  dueFallback,
  lastResort,
  plainSteps,
  stepsRemaining,
  strideAfter,
} from './plan/fallbacks.js';
import { aimOf, workloadOf } from './plan/iterations.js';
import { workBytes } from './plan/memory.js';
import type { Fallback, Iterations, Plan } from './plan/problem.js';
import { iterationCost } from './plan/rank.js';
import { type ApproximateInverse, IDENTITY } from './preconditioners/inverse.js';
import type { Solution } from './solution.js';
import { type Overseer, Stages, type Supplies } from './stages.js';
import type { Survey } from './survey.js';
import { ShiftedSystem } from './system.js';

/** Iterations that aim below the tolerance will do if they come within this factor of their aim. */
const MARGIN_SLACK = 100;

/** What is kept for as long as the shift stays the same. */
interface Shift {
  readonly system: ShiftedSystem;
  inverse?: ApproximateInverse;
  spent: number;
}

/** A first guess, and limits in place of the plan's. */
interface Request {
  readonly initial?: View;
  readonly tolerance?: number;
  readonly maxIterations?: number;
}

/** One batch of right-hand sides, on its way. */
interface Batch {
  readonly b: View;
  readonly tolerance: number;
  readonly aim: number;
  readonly maxIterations: number;
  readonly history: number[];
  /** How many batches follow it. */
  readonly later: number;
}

/** A refinement that may be left and taken up again, with the least error after each of its steps. */
interface Descent {
  readonly refinement: Refinement;
  readonly steps: AsyncGenerator<readonly Step[], Ending>;
  readonly errors: number[];
}

/** Its memory belongs to the scope of the run in which it was opened. */
export class IterativeSolver {
  private readonly plan: Plan;
  private readonly stages: Stages;
  private readonly taken: FallbackName[] = [];
  private latest?: Shift;
  private ahead: readonly Fallback[];

  private constructor(
    private readonly run: Run,
    private readonly survey: Survey,
    private stage: Iterations,
    supplies: Supplies,
    private readonly work: Lease,
  ) {
    this.plan = survey.plan;
    this.ahead = survey.plan.fallbacks;
    this.stages = new Stages(run, survey, supplies);
  }

  /** There is none for a plan that factors at once. */
  static async open(
    run: Run,
    survey: Survey,
    supplies: Supplies,
  ): Promise<IterativeSolver | undefined> {
    const { first, order, width } = survey.plan;
    if (first.method === 'direct') return undefined;
    const work = run.lease();
    await run.under(work, () => run.reserve(workBytes(order, width), 'The solve'));
    return new IterativeSolver(run, survey, first, supplies, work);
  }

  /** A itself, as fast as this solver has it. */
  get matrix(): LinearMap {
    return this.stages.exact;
  }

  /** Gives back its memory, for a factorisation to use. */
  async close(): Promise<void> {
    await this.stages.clear();
    await this.run.clear(this.work);
  }

  /** The figures are those of the worst batch of columns. It does not throw if it fails to converge. */
  async solve(b: View, mu: number, request: Request = {}): Promise<Attempt> {
    const { run, plan, survey } = this;
    const { initial, tolerance, maxIterations = plan.maxIterations } = request;
    if (this.latest?.system.mu !== mu) {
      this.latest = {
        system: await ShiftedSystem.of(run, survey.a, mu, survey.diagonal),
        spent: 0,
      };
    }
    const shift = this.latest;
    const limits = tolerance
      ? { tolerance, aim: tolerance }
      : { tolerance: plan.problem.tolerance, aim: aimOf(plan.problem.tolerance, plan.margin) };
    if (b.columns === 0) return { ...NOTHING_TO_DO, x: b, plan: this.report(IDENTITY) };
    return inBatches(run, { b, initial, width: plan.width }, (rhs, guess, later) =>
      this.solveBatch(shift, { b: rhs, ...limits, maxIterations, history: [], later }, guess),
    );
  }

  /** Goes through the stages, each from the best iterate of the one before. */
  private async solveBatch(shift: Shift, batch: Batch, guess?: View): Promise<Attempt> {
    const { run, stages } = this;
    const ruleNow = (): Promise<StoppingRule> =>
      StoppingRule.of(run, shift.system.through(stages.exact), batch.b, batch.tolerance, batch.aim);
    let rule = await ruleNow();
    let best = rule.origin();
    const guessed = guess && (await rule.judge(run, guess));
    if (guessed && (guessed.isFinal || guessed.error < best.error)) best = guessed;

    let descent: Descent | undefined;
    let ending: Ending | 'max-iterations' = 'converged';
    let [next, isStable]: [Fallback | undefined, boolean] = [undefined, false];
    while (!best.isFinal) {
      const { products } = stages;
      next = await this.prepare(shift, batch, descent);
      if (!next) {
        const { inverse = IDENTITY } = shift;
        rule = await ruleNow();
        // If a preconditioner turned out not to pay, the steps go on where they were.
        const isSame = products === stages.products && inverse.rank === 0;
        if (!descent || !isSame || descent.refinement.inverse.rank > 0) {
          await descent?.refinement.settle();
          const start = descent?.refinement.best ?? best;
          const refinement = new Refinement(
            run,
            rule,
            stages.products,
            inverse,
            start,
            stages.spare,
          );
          descent = { refinement, steps: refinement.steps(), errors: [start.error] };
        }
        const current = descent;
        const exit = await run.during('solve', () => this.descend(shift, batch, current));
        if (typeof exit === 'object') {
          next = exit;
        } else {
          await descent.refinement.settle();
          [best, ending] = [descent.refinement.best, exit];
          isStable = best.error > batch.tolerance && (await rule.isBackwardStable(run, best));
          next = this.afterEnding(shift, batch, { best, ending, isStable });
          if (next) descent = undefined;
        }
      }
      if (next?.stage.method !== 'pcg') break;
      this.taken.push(next.name);
      this.ahead = this.ahead.slice(this.ahead.indexOf(next) + 1);
      [this.stage, shift.inverse] = [next.stage, undefined];
    }

    // Iterations that were still short of their aim at the default cap have no right answer to show.
    const isCutShort = ending === 'max-iterations' && this.plan.problem.maxIterations === undefined;
    const converged = best.error <= (isCutShort ? sufficient(batch) : batch.tolerance);
    const inverse = descent?.refinement.inverse ?? shift.inverse ?? IDENTITY;
    return {
      x: best.x,
      converged,
      status: converged ? 'converged' : STATUSES[ending],
      iterations: batch.history.length,
      residual: best.residual,
      history: batch.history,
      preconditionerRank: inverse.rank,
      conditionEstimate: descent?.refinement.conditionEstimate,
      plan: this.report(inverse),
      cause: converged ? undefined : causeOf(ending, isStable),
      needsFactorisation: next?.stage.method === 'direct',
    };
  }

  /** Enters the stage and builds its preconditioner, unless a fallback comes due meanwhile. */
  private async prepare(
    shift: Shift,
    batch: Batch,
    before?: Descent,
  ): Promise<Fallback | undefined> {
    if (shift.inverse) return undefined;
    const { stages, stage, plan } = this;
    const workload = workloadOf(plan, stage);
    const { products } = stages;
    // A refinement is judged by products that are about to go.
    if (before && (before.refinement.inverse.rank > 0 || stage.storedBytes > 0)) {
      await before.refinement.settle();
    }
    await stages.enter(stage, shift.system);
    const storing = storingCost(workload.structure, plan.order, workload.held);
    const unpaid = stages.isUnstored ? storing : 0;
    if (stages.products !== products) shift.spent += storing;
    const plainIterations =
      before?.refinement.inverse.rank === 0
        ? plainSteps(workload, before.errors, batch.aim)
        : undefined;
    // While it grows, the cost strategy knows better than a fallback what rank to go to.
    const overseer: Overseer = ({ cost, remaining }) => {
      shift.spent += cost;
      const direct = this.ahead.filter(({ name }) => name === 'direct');
      return dueFallback(direct, { spent: shift.spent, remaining: remaining + unpaid });
    };
    const outcome = await stages.precondition(stage, shift.system, overseer, plainIterations);
    if ('stage' in outcome) return outcome;
    shift.inverse = outcome;
    return undefined;
  }

  /** Takes steps until the refinement ends, the iterations run out or a fallback comes due. */
  private async descend(
    shift: Shift,
    { history, aim, maxIterations, later }: Batch,
    { refinement, steps, errors }: Descent,
  ): Promise<Ending | 'max-iterations' | Fallback> {
    const { run, plan, stage } = this;
    const precision =
      'precision' in stage.preconditioner ? stage.preconditioner.precision : 'double';
    const { rank, neighbors } = refinement.inverse;
    const cost = iterationCost(workloadOf(plan, stage), rank, precision, neighbors);
    const ahead = this.ahead.filter((fallback) => this.stages.differsFrom(fallback));
    while (history.length < maxIterations) {
      refinement.stride = strideAfter(history.length, maxIterations);
      const taken = await steps.next();
      if (taken.done) return taken.value;
      const before = history.length;
      for (const { residual, error } of taken.value) {
        history.push(residual);
        // A cycle that has reached the aim in vain is followed by one that starts above it.
        const least = errors[errors.length - 1];
        errors.push(least <= aim ? error : Math.min(least, error));
        shift.spent += cost;
      }

      const left = Math.ceil(stepsRemaining(errors, aim));
      const total = Math.min(history.length + left, maxIterations);
      for (let k = before; k < history.length; k++) run.report(k + 1, total, history[k]);
      const remaining = cost * (left + later * (errors.length + left));
      const due = dueFallback(ahead, { spent: shift.spent, remaining });
      if (due && left > 0 && history.length < maxIterations) return due;
    }
    return 'max-iterations';
  }

  /** The fallback that follows a stage that has ended, if its answer will not do. */
  private afterEnding(
    { spent }: Shift,
    batch: Batch,
    {
      best,
      ending,
      isStable,
    }: { best: Point; ending: Ending | 'max-iterations'; isStable: boolean },
  ): Fallback | undefined {
    const { problem, side, isTrusted } = this.plan;
    const { tolerance, aim, maxIterations, history } = batch;
    if (best.error <= sufficient(batch)) return undefined;
    if (ending === 'singular' && problem.purpose === 'system') return undefined;
    const isOut = history.length >= maxIterations;
    // The caller's cap is the end, unless that would pass off as converged an answer that is in doubt.
    const isInDoubt = !isTrusted && best.error <= tolerance;
    if (isOut && problem.maxIterations !== undefined && !isInDoubt) return undefined;
    const ahead = this.ahead.filter((next) =>
      isOut ? next.name === 'direct' : this.stages.differsFrom(next),
    );
    // The rounding of heavy rows, or of large columns, is no excuse for missing the others.
    return lastResort(ahead, spent, isStable && aim === tolerance && side === 'primal');
  }

  private report({ kind, rank, neighbors }: ApproximateInverse): SolvePlan {
    const { precision, storedBytes, preconditioner } = this.stage;
    const isSingle =
      rank > 0 && 'precision' in preconditioner && preconditioner.precision === 'single';
    return {
      method: 'pcg',
      precision: isSingle ? 'single' : precision,
      preconditioner: kind,
      ...(neighbors && { neighbors }),
      storedBytes,
      fallbacks: [...this.taken],
    };
  }
}

function sufficient({ tolerance, aim }: Batch): number {
  return Math.min(tolerance, MARGIN_SLACK * aim);
}

const STATUSES = {
  converged: 'stagnated',
  stagnated: 'stagnated',
  breakdown: 'breakdown',
  singular: 'breakdown',
  'max-iterations': 'max-iterations',
} as const;

function causeOf(ending: Ending | 'max-iterations', isStable: boolean): Solution['cause'] {
  if (ending === 'max-iterations') return undefined;
  return isStable ? 'rounding' : ending === 'singular' ? 'inconsistent' : undefined;
}
