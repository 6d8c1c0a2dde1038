/**
 * Iterative refinement around PCG. Each cycle solves for a correction until its running residual
 * reaches a target, or stops meaning anything. Then the residual is recomputed in double precision,
 * and it alone says whether the solve has converged.
 */
import { View } from '../../core/view.js';
import type { LinearMap } from '../../operators/linear-map.js';
import { SparseMap } from '../../operators/sparse.js';
import { add, copy, greatest, ROUNDOFF } from '../../runtime/entrywise.js';
import type { Run } from '../../runtime/run.js';
import type { ApproximateInverse } from '../preconditioners/inverse.js';
import { indefiniteSystem, SINGULAR_CURVATURE } from '../system.js';
import { blockPcg } from './block-pcg.js';
import type { Iterate, Iteration, Step } from './iteration.js';
import { pcg } from './pcg.js';
import type { SparseCopy } from './sparse-copy.js';
import { sparsePcg } from './sparse-pcg.js';
import type { Point, StoppingRule } from './stopping.js';

/** The products that the iterations use, whose error is about `noise` times ‖x‖ if they are inexact. */
export interface Products {
  readonly map: LinearMap;
  readonly noise?: number;
}

/** Why it ended. `'singular'` means that x has run off along a null vector, after a part of b. */
export type Ending = 'converged' | 'stagnated' | 'breakdown' | 'singular';

/** Why a cycle ended. After `'drift'`, the running residual says nothing of the true one. */
type CycleEnding = 'target' | 'drift' | Exclude<Ending, 'converged'>;

/** So many cycles in a row may fail to gain this factor. */
const PATIENCE = { exact: { cycles: 3, gain: 2 }, inexact: { cycles: 1, gain: 10 } };
/**
 * The true residual is looked at after this many steps, and then after every quarter more. But not if
 * the running one has gained this factor meanwhile: the cycle will then soon end in any case.
 */
const AUDIT = { first: 64, gain: 3 };

interface Cycle {
  readonly start: Point;
  readonly state: Iterate;
  readonly iteration: Iteration;
  steps: number;
}

export class Refinement {
  conditionEstimate: number | undefined;
  /** The most steps that may be taken before they are yielded. */
  stride = 1;
  private cycle?: Cycle;
  /** The relative curvature along the latest iterate that was judged. */
  private curvature = 0;

  constructor(
    private readonly run: Run,
    private readonly rule: StoppingRule,
    private readonly products: Products,
    readonly inverse: ApproximateInverse,
    /** The best point so far, at first the one to start from. */
    public best: Point,
    private readonly spare?: SparseCopy,
  ) {}

  /** Yields the steps of PCG as they are taken. Whoever stops early calls `settle`. */
  async *steps(): AsyncGenerator<readonly Step[], Ending> {
    const patience = this.products.noise ? PATIENCE.inexact : PATIENCE.exact;
    let from = this.best;
    for (let cycles = 0, failures = 0; !this.best.isFinal; cycles++) {
      const before = this.best.error;
      const ending = yield* this.correct(from, cycles === 0);
      const reached = await this.settle();
      if (this.best.isFinal) break;
      if (ending === 'singular' || (reached && (await this.hasRunOff(reached)))) return 'singular';
      failures = this.best.error < before / patience.gain ? 0 : failures + 1;
      const isStuck = !reached || ending === 'stagnated' || !Number.isFinite(reached.error);
      if (isStuck || failures >= patience.cycles)
        return ending === 'breakdown' ? ending : 'stagnated';
      from = reached;
    }
    return 'converged';
  }

  /** Ends the cycle, and judges where it got to, if it took a step. */
  async settle(): Promise<Point | undefined> {
    const { cycle } = this;
    this.cycle = undefined;
    if (!cycle?.steps) return undefined;
    this.conditionEstimate ??= await cycle.iteration.conditionEstimate();
    return this.judge(cycle);
  }

  private async *correct(
    start: Point,
    isFirst: boolean,
  ): AsyncGenerator<readonly Step[], CycleEnding> {
    const { run, rule } = this;
    const { noise } = this.products;
    // A later cycle aims a little further, lest rounding leave it just short again. And below the
    // floor, the running residual says nothing about the true one.
    const aim = rule.aim * (isFirst && !noise ? 1 : 0.8);
    const target = Math.max(aim, start.error * (isFirst || noise ? ROUNDOFF : 1e-4));

    const { rows, columns } = start.x;
    const r = await copy(run, start.r);
    const active = new Float64Array(columns);
    const state = { x: View.zeros(rows, columns), r, active, target, stride: 1 };
    await this.measure(state);
    const iteration = this.method(state);
    const cycle = (this.cycle = { start, state, iteration, steps: 0 });

    let record = { error: start.error, step: 0 };
    for (let audit = AUDIT.first, audited = start.error; ;) {
      state.stride = Math.min(this.stride, audit - cycle.steps);
      const outcome = await iteration.steps.next();
      if (outcome.done) return outcome.value ? this.diagnose(outcome.value) : 'breakdown';
      const taken = outcome.value ?? [await this.measure(state)];
      const running = taken[taken.length - 1];
      if (!Number.isFinite(running.error)) return 'breakdown';
      for (const { error } of taken) {
        cycle.steps++;
        if (error < 0.9 * record.error) record = { error, step: cycle.steps };
      }
      yield taken;
      if (running.error <= target) return 'target';

      const step = cycle.steps;
      const isIdle = step >= 200 && step > 2 * record.step;
      if (noise) {
        // The error of these products is known, so their drift costs no exact product to find.
        const drift = noise * greatest((await rule.norms(run, state.x)).plain);
        if (drift > running.residual || isIdle) return 'drift';
      } else if (step === audit) {
        audit = Math.ceil(1.25 * step);
        const isBrisk = record.error < audited / AUDIT.gain;
        audited = record.error;
        if (isBrisk) continue;
        const ending = await this.audit(cycle, running.error, isIdle ? record.error : Infinity);
        if (ending) return ending;
      }
    }
  }

  private method(state: Iterate): Iteration {
    const { run, rule, inverse } = this;
    const { map } = this.products;
    if (state.r.columns > 1) return blockPcg(run, rule.system.through(map), inverse, state);
    if (map instanceof SparseMap && (inverse.kind === 'none' || inverse.kind === 'diagonal')) {
      const matrix = { a: map.matrix, spare: this.spare };
      return sparsePcg(run, matrix, rule, inverse.kind === 'diagonal', state);
    }
    return pcg(run, rule.system.through(map), inverse, state);
  }

  /** Holds the running residual against the true one. `idleAt` is the error that it is stuck at. */
  private async audit(
    cycle: Cycle,
    running: number,
    idleAt: number,
  ): Promise<CycleEnding | undefined> {
    const { run, rule } = this;
    const point = await this.judge(cycle);
    if (point.isFinal) return 'target';
    const flatter = this.curvature / 2;
    if (await this.hasRunOff(point)) return 'singular';
    const gap = await rule.norms(run, await add(run, await copy(run, point.r), cycle.state.r, -1));
    const drift = Math.max(greatest(gap.plain), greatest(gap.scaled));
    if (drift > running) return 'drift';
    // The residual of CG may well rise for a long time; but not in vain, unless rounding rules. An x
    // whose curvature still falls fast is running off, which a few more steps will show.
    return drift > 1e-4 * idleAt && !(this.curvature < flatter) ? 'stagnated' : undefined;
  }

  /** What a direction without positive curvature says of the system. */
  private async diagnose(p: View): Promise<CycleEnding> {
    const { system } = this.rule;
    const curvature = await system.curvature(this.run, p);
    if (curvature < -system.curvatureTolerance) {
      const share = curvature.toPrecision(3);
      throw indefiniteSystem(`along one vector its curvature is ${share} of its scale`);
    }
    return Math.abs(curvature) <= SINGULAR_CURVATURE ? 'singular' : 'breakdown';
  }

  private async hasRunOff({ x, r, residual }: Point): Promise<boolean> {
    const { run, rule } = this;
    if (residual <= rule.tolerance) return false;
    const product = await add(run, await copy(run, rule.b), r, -1);
    this.curvature = Math.abs(await rule.system.curvature(run, x, product));
    return this.curvature <= SINGULAR_CURVATURE;
  }

  private async judge({ start, state }: Cycle): Promise<Point> {
    const { run } = this;
    const point = await this.rule.judge(run, await add(run, await copy(run, state.x), start.x));
    if (point.isFinal || point.error < this.best.error) this.best = point;
    return point;
  }

  /** The running figures. Columns that are far past the target are left to rest. */
  private async measure({ r, active, target }: Iterate): Promise<Step> {
    const { plain, scaled } = await this.rule.norms(this.run, r);
    const errors = plain.map((norm, j) => Math.max(norm, scaled[j]));
    errors.forEach((error, j) => (active[j] = Number(error > 1e-4 * target)));
    return { residual: greatest(plain), error: greatest(errors) };
  }
}
