/** Holds what the current stage of a plan iterates with: its products and its preconditioner. */
import type { LinearMap } from '../operators/linear-map.js';
import type { Operator } from '../operators/operator.js';
import type { Lease, Run } from '../runtime/run.js';
import type { Products } from './methods/refinement.js';
import { SparseCopy } from './methods/sparse-copy.js';
import { storesLate, workloadOf } from './plan/iterations.js';
import type { Fallback, Iterations } from './plan/problem.js';
import { givenInverse } from './preconditioners/given.js';
import { type Goal, GrowingNystrom } from './preconditioners/growing.js';
import { type ApproximateInverse, IDENTITY, jacobi } from './preconditioners/inverse.js';
import type { Growth } from './preconditioners/strategies.js';
import type { Survey } from './survey.js';
import type { ShiftedSystem } from './system.js';

/** What a stage may need beside the matrix. */
export interface Supplies {
  /** The caller's own preconditioner. */
  readonly operator?: Operator;
  readonly krill?: () => Promise<ApproximateInverse>;
}

/** Told of each step of a preconditioner's growth. It may name a fallback, which ends the growth. */
export type Overseer = (growth: Growth) => Fallback | undefined;

/** Its memory belongs to the scope in which it was made, and is claimed as each stage is entered. */
export class Stages {
  /** A itself, as fast as it is held. */
  exact: LinearMap;
  products: Products;
  readonly spare: SparseCopy;
  private held?: Iterations;
  /** The products of the stage, while their entries are yet to be stored. */
  private unstored?: Products;
  private nystrom?: GrowingNystrom;
  private readonly leases: Record<'entries' | 'approximation' | 'inverse', Lease>;

  constructor(
    private readonly run: Run,
    private readonly survey: Survey,
    private readonly supplies: Supplies,
  ) {
    this.exact = survey.a;
    this.products = { map: survey.a };
    this.leases = { entries: run.lease(), approximation: run.lease(), inverse: run.lease() };
    this.spare = new SparseCopy(run);
  }

  /** Whether the entries of the stage that was entered are still to be computed. */
  get isUnstored(): boolean {
    return this.unstored !== undefined;
  }

  /** Whether going on to this fallback would change anything. */
  differsFrom({ stage }: Fallback): boolean {
    if (stage.method === 'direct' || stage.preconditioner.kind !== 'nystrom') return true;
    const { leastRank } = stage.preconditioner;
    return leastRank === undefined || leastRank >= 1.5 * (this.nystrom?.rank ?? 0);
  }

  /** Makes ready the products of a stage, and claims the memory of its preconditioner. */
  async enter(stage: Iterations, system: ShiftedSystem): Promise<void> {
    const { run, leases, survey } = this;
    const { preconditioner: plan, precision, storedBytes } = stage;
    const keepsEntries =
      this.held?.precision === precision && this.held.storedBytes === storedBytes;
    const keepsNystrom =
      keepsEntries && plan.kind === 'nystrom' && this.nystrom?.plan.precision === plan.precision;
    await this.spare.drop();
    if (!keepsNystrom) await this.dropNystrom();
    if (!keepsEntries) await run.clear(leases.entries);
    const needsNystrom = plan.kind === 'nystrom' && !keepsNystrom;

    // One claim for both, so that it holds little while it waits.
    const bytes = {
      entries: keepsEntries ? 0 : storedBytes,
      nystrom: needsNystrom ? plan.bytes : 0,
    };
    const remedy = bytes.nystrom > 0 ? "Lower the preconditioner's rank" : undefined;
    await run.under(leases.approximation, () =>
      run.reserve(bytes.entries + bytes.nystrom, 'The solve', remedy),
    );
    leases.approximation.bytes -= bytes.entries;
    leases.entries.bytes += bytes.entries;

    const single = (survey.single ?? { map: survey.a, noise: 0 }) satisfies Products;
    if (!keepsEntries) {
      this.products = this.unstored = precision === 'single' ? single : { map: survey.a };
      [this.exact, this.held] = [survey.a, stage];
    }
    if (!storesLate(survey.plan.problem, stage)) await this.store();
    if (!needsNystrom) return;
    const approximated = system.through(plan.precision === 'single' ? single.map : this.exact);
    this.nystrom = await run.under(leases.approximation, () =>
      GrowingNystrom.start(run, plan, approximated),
    );
  }

  /** The preconditioner of the stage that was entered, for this shift; or the fallback to go on to. */
  async precondition(
    stage: Iterations,
    system: ShiftedSystem,
    overseer: Overseer,
    plainIterations?: number,
  ): Promise<ApproximateInverse | Fallback> {
    const { run, leases, supplies, nystrom } = this;
    const { preconditioner: plan } = stage;
    await run.clear(leases.inverse);
    if (plan.kind === 'nystrom' && nystrom) {
      const workload = workloadOf(this.survey.plan, stage);
      const goal = { plan, workload, mu: system.mu, plainIterations };
      const outcome = await run.during('preconditioner', () => this.grow(nystrom, goal, overseer));
      if (!outcome || !('stage' in outcome)) await this.store();
      return outcome ?? (plan.isScaled ? jacobi(system) : IDENTITY);
    }
    return run.under(leases.inverse, async () => {
      if (plan.kind === 'operator' && supplies.operator) {
        return givenInverse(run, supplies.operator, system);
      }
      if (plan.kind === 'krill' && supplies.krill) {
        return supplies.krill();
      }
      return plan.kind === 'diagonal' ? jacobi(system) : IDENTITY;
    });
  }

  /** Gives back all of its memory. */
  async clear(): Promise<void> {
    await this.spare.drop();
    await this.dropNystrom();
    await this.run.clear(this.leases.entries);
    this.exact = this.survey.a;
    this.held = this.unstored = undefined;
  }

  private async store(): Promise<void> {
    const { run, unstored: source, held } = this;
    if (!source || !held) return;
    const map = await run.under(this.leases.entries, () =>
      source.map.cached(run, held.storedBytes),
    );
    [this.products, this.unstored] = [{ ...source, map }, undefined];
    if (held.precision === 'double') this.exact = map;
  }

  /** Gives nothing if the approximation is not worth having. */
  private async grow(
    nystrom: GrowingNystrom,
    goal: Goal,
    overseer: Overseer,
  ): Promise<ApproximateInverse | Fallback | undefined> {
    const { run, leases } = this;
    const steps = nystrom.grow(run, goal);
    let step;
    while (!(step = await run.under(leases.approximation, () => steps.next())).done) {
      const due = overseer(step.value);
      if (due) return due;
    }
    if (!step.value) return this.dropNystrom();
    const choice = step.value;
    if (await nystrom.isExhausted(run, goal)) {
      const double = this.survey.plan.fallbacks.find(({ name }) => name === 'double');
      const next = double?.stage.method === 'pcg' ? double.stage.preconditioner : undefined;
      if (double && next?.kind === 'nystrom' && next.maxRank > nystrom.rank) return double;
    }
    return run.under(leases.inverse, () => nystrom.inverse(run, goal.mu, choice));
  }

  private async dropNystrom(): Promise<undefined> {
    this.nystrom = undefined;
    await this.run.clear(this.leases.inverse);
    await this.run.clear(this.leases.approximation);
  }
}
