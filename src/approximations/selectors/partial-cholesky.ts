/**
 * Partial Cholesky factorisation A ≈ FFᵀ, with pivots chosen a block at a time, so that the work is
 * in dgemm. The random rule is that of Epperly, Tropp and Webber, "Embrace Rejection: Kernel Matrix
 * Approximation by Accelerated Randomly Pivoted Cholesky".
 */
import { BYTES, LARGE_BYTES, type Precision } from '../../core/storage.js';
import { all, span, View } from '../../core/view.js';
import type { LinearMap } from '../../operators/linear-map.js';
import { LowRankMap } from '../../operators/low-rank.js';
import { ENTRY_ROUNDING } from '../../operators/rounding.js';
import {
  add,
  assign,
  columnNorms,
  gather,
  greatest,
  inPrecision,
  rowDots,
  rowSums,
} from '../../runtime/entrywise.js';
import { requireFinite, RESCALE } from '../../runtime/input.js';
import { addProduct, solveLower } from '../../runtime/products.js';
import { largest, probeVectors, uniforms, weightedDraws } from '../../runtime/random.js';
import type { Run } from '../../runtime/run.js';
import {
  CURVATURE_TOLERANCE,
  notDefinite,
  refuseIndefiniteKernel,
  refuseNegativeRemainder,
  requireNonNegativeDiagonal,
  VISIBLE_NOISE,
} from '../definiteness.js';
import type { GrowingApproximation } from '../growth.js';

/** Candidate pivots, and the rule for accepting them. */
interface Proposal {
  readonly candidates: Int32Array;
  /** The position of the next pivot, given the candidates' residuals now; or −1 to end the round. */
  readonly next: (residuals: Float64Array, initial: Float64Array) => number;
}

/** Proposes about `wanted` pivots from the residual diagonal d, all of them above `floor`. */
type Rule = (run: Run, d: Float64Array, wanted: number, floor: number) => Promise<Proposal>;

/** Goes through the candidates in turn, and takes each whose residual is still above its bar. */
export function rejecting(bar: (j: number, initial: number) => number): Proposal['next'] {
  let j = -1;
  return (residuals, initial) => {
    while (++j < residuals.length) {
      if (residuals[j] > bar(j, initial[j])) return j;
    }
    return -1;
  };
}

/** Draws with probability ∝ d, and rejects so that the accepted are as if drawn one at a time. */
const random: Rule = async (run, d, wanted, floor) => {
  const candidates = await weightedDraws(run, d, Math.min(wanted + 8, 128), floor);
  const chances = await uniforms(run, candidates.length);
  return { candidates, next: rejecting((j, initial) => Math.max(floor, chances[j] * initial)) };
};

/** Takes the largest residual, for as long as no index outside the block can have a larger one. */
const greedy: Rule = async (run, d, wanted, floor) => {
  const top = await largest(run, d, Math.min(wanted + 8, 64));
  const candidates = top.filter((i) => d[i] > floor);
  const rival = top.length < d.length ? d[top[top.length - 1]] : 0;
  let taken = 0;
  const next: Proposal['next'] = (residuals) => {
    const best = greatest(residuals);
    return best > floor && (taken++ === 0 || best >= rival) ? residuals.indexOf(best) : -1;
  };
  return { candidates, next };
};

const RULES = { rpcholesky: random, greedy };

export type PivotRule = keyof typeof RULES;

/** Eliminates up to `limit` candidates from their residual block H. Then H(taken, taken) = LLᵀ. */
export function eliminate(
  h: View,
  proposal: Proposal,
  limit: number,
): { taken: Int32Array; l: View } {
  const { candidates, next } = proposal;
  const size = candidates.length;
  const initial = Float64Array.from(candidates, (_, j) => h.get(j, j));
  const residuals = initial.slice();
  const columns: Float64Array[] = [];
  const taken: number[] = [];
  for (let pivot; taken.length < limit && (pivot = next(residuals, initial)) >= 0;) {
    const column = h.data.subarray(pivot * size, (pivot + 1) * size);
    for (const earlier of columns) {
      const multiplier = earlier[pivot];
      for (let j = 0; j < size; j++) column[j] -= multiplier * earlier[j];
    }
    const root = Math.sqrt(residuals[pivot]);
    for (let j = 0; j < size; j++) {
      column[j] /= root;
      residuals[j] = candidates[j] === candidates[pivot] ? 0 : residuals[j] - column[j] ** 2;
    }
    column[pivot] = root;
    columns.push(column);
    taken.push(pivot);
  }
  const l = View.zeros(taken.length, taken.length);
  taken.forEach((row, i) => {
    for (let j = 0; j <= i; j++) l.set(i, j, columns[j][row]);
  });
  return { taken: Int32Array.from(taken), l };
}

export function partialCholeskyBytes(
  order: number,
  capacity: number,
  precision: Precision = 'double',
): number {
  return BYTES[precision] * order * capacity + 8 * (4 * order + 256 * capacity);
}

export class PartialCholesky implements GrowingApproximation {
  readonly pivots: number[] = [];
  isExact = false;
  /** ‖F‖²_F after each round: the part of the trace of A that F accounts for. */
  private readonly rounds = [{ size: 0, explained: 0 }];
  private leastPivot = Infinity;
  /** That of A, if A is not known to be definite. */
  private readonly diagonal: Float64Array | undefined;
  /** Whether the entries of A have proved to hold fewer digits than a double. */
  isRounded = false;

  private constructor(
    private readonly a: LinearMap,
    private readonly rule: Rule,
    /** Fᵀ, with room to grow: each new column of F is one contiguous row here. */
    private ft: View,
    private capacity: number,
    /** The diagonal of A − FFᵀ. */
    readonly residual: Float64Array,
    private readonly scale: number,
    private floor: number,
  ) {
    this.diagonal = a.definiteness === 'definite' ? undefined : residual.slice();
  }

  /**
   * No pivot at or below `epsilon` times the largest diagonal entry will be taken. If it may well stop
   * `early`, it starts in a small array: the allocator may write to all of a middling one.
   */
  static async start(
    run: Run,
    a: LinearMap,
    {
      rule,
      capacity,
      epsilon,
      early,
    }: { rule: PivotRule; capacity: number; epsilon: number; early?: boolean },
  ): Promise<PartialCholesky> {
    refuseIndefiniteKernel(a);
    const d = await a.diagonal(run);
    const magnitude = await requireNonNegativeDiagonal(run, d);
    // A map in single precision gets a factor in single, which serves only to precondition.
    const most = Math.min(capacity, a.rows);
    const few = early ? Math.floor((LARGE_BYTES - 1) / BYTES[a.precision] / a.rows) : most;
    const ft = run.temporary(View.zeros(Math.min(few, most), a.rows, a.precision) as View);
    return new PartialCholesky(a, RULES[rule], ft, most, d, magnitude, epsilon * magnitude);
  }

  get size(): number {
    return this.pivots.length;
  }

  /** Small steps cost nothing extra once they are a whole block of pivots. */
  get growthFactor(): number {
    return Math.min(2, 1.12 + 100 / this.size);
  }

  get factor(): View {
    return this.ft.rowsIn(all(this.size)).t;
  }

  /** Whether it has divided by a pivot of which rounding has left only a few digits. */
  get hasNoisyPivot(): boolean {
    return this.leastPivot < 1e-12 * this.scale;
  }

  /** The trace of A − FFᵀ. */
  async residualTrace(run: Run): Promise<number> {
    return Math.max((await rowSums(run, View.row(this.residual)))[0], 0);
  }

  /** Raises the capacity, which moves the factor. */
  async makeRoom(run: Run, capacity: number): Promise<void> {
    const { rows, precision } = this.a;
    this.capacity = Math.min(capacity, rows);
    const ft = run.temporary(View.zeros(this.capacity, rows, precision) as View);
    await assign(run, ft.rowsIn(all(this.size)), this.factor.t);
    await run.release(this.ft.data);
    this.ft = ft;
  }

  async growTo(run: Run, size: number): Promise<void> {
    const target = Math.min(size, this.capacity);
    if (target > this.ft.rows && !this.isExact) await this.makeRoom(run, this.capacity);
    while (this.size < target && !this.isExact) {
      const proposal = await this.rule(run, this.residual, target - this.size, this.floor);
      if (proposal.candidates.length > 0) {
        await this.round(run, proposal, target - this.size);
      } else {
        this.isExact = true;
        await this.requireEmptyRemainder(run);
      }
      run.report(this.size, this.isExact ? this.size : target);
    }
    if (this.size === this.a.rows) this.isExact = true;
  }

  async current(): Promise<LowRankMap> {
    return LowRankMap.outer(this.factor);
  }

  async remainderLevel(run: Run): Promise<number> {
    return (await this.residualTrace(run)) / this.a.rows;
  }

  /** In single precision the pivots run out long before the error is gone. */
  async errorEstimate(): Promise<number> {
    return this.isExact && this.a.precision === 'double' ? 0 : this.lastError;
  }

  /** ‖E‖₂ as the last columns saw it: each removes about tr(E²)/tr(E) of the remainder's trace. */
  get lastError(): number {
    const now = this.rounds[this.rounds.length - 1];
    const before = this.rounds.findLast(({ size }) => size <= 0.85 * now.size) ?? this.rounds[0];
    return (4 * (now.explained - before.explained)) / (now.size - before.size || 1);
  }

  private async round(run: Run, proposal: Proposal, limit: number): Promise<void> {
    const { a, residual } = this;
    const { candidates } = proposal;
    const known = this.factor.t;

    // H = A(S, S) − F(S, :)F(S, :)ᵀ
    const rows = (await gather(run, known, all(known.rows), candidates)).t;
    const h = await addProduct(run, await a.block(run, candidates, candidates), rows, rows.t, -1);
    // A NaN would be neither taken nor ruled out, and so be proposed for ever.
    await requireFinite(run, h, 'The remainder', RESCALE);
    candidates.forEach((index, j) => {
      if (h.get(j, j) <= this.floor) residual[index] = Math.min(h.get(j, j), 0);
    });
    const { taken, l } = eliminate(h, proposal, limit);
    if (taken.length === 0) return;

    // The new columns are (A(:, T) − F·F(T, :)ᵀ)L⁻ᵀ.
    const pivots = taken.map((j) => candidates[j]);
    const fresh = this.ft.rowsIn(span(this.size, this.size + pivots.length));
    await a.writeBlock(run, pivots, all(a.rows), fresh);
    const taking = await inPrecision(run, await gather(run, rows, taken), a.precision);
    await addProduct(run, fresh, taking, known, -1);
    await solveLower(run, await inPrecision(run, l, a.precision), fresh);
    // A pivot near rounding level can come out of that with another value, or even as zero.
    pivots.forEach((index, j) => fresh.set(j, index, l.get(j, j)));

    const removed = View.row(await rowDots(run, fresh.t));
    await add(run, View.row(residual), removed, -1);
    pivots.forEach((index, j) => {
      residual[index] = 0;
      this.pivots.push(index);
      this.leastPivot = Math.min(this.leastPivot, l.get(j, j) ** 2);
    });
    const { explained } = this.rounds[this.rounds.length - 1];
    this.rounds.push({ size: this.size, explained: explained + (await rowSums(run, removed))[0] });

    const { least } = await requireFinite(run, View.column(residual), 'The remainder', RESCALE);
    if (this.diagonal && least < -VISIBLE_NOISE * this.scale) {
      this.isRounded = true;
      if (-3 * least > this.floor) await this.requireOnlyRounding(run, this.diagonal);
    }
    // Negative residuals show how large the rounding has grown. Dividing by a pivot of that size
    // would multiply it at every step.
    this.floor = Math.max(this.floor, -3 * least);
  }

  private requireOnlyRounding(run: Run, diagonal: Float64Array): Promise<void> {
    return run.scoped(async () => {
      const { factor, pivots, residual: remainder } = this;
      const l = run.temporary(await gather(run, factor, Int32Array.from(pivots)));
      await refuseNegativeRemainder(run, { diagonal, pivots, l, factor, remainder });
    });
  }

  /** A definite remainder with no diagonal is zero. An indefinite one need not be. */
  private async requireEmptyRemainder(run: Run): Promise<void> {
    if (!this.diagonal) return;
    const n = this.a.rows;
    const probe = await probeVectors(run, n, 1);
    const image = await this.a.times(run, probe);
    await add(run, image, await LowRankMap.outer(this.factor).times(run, probe), -1);
    await requireFinite(run, image, 'The remainder', RESCALE);
    const [norm] = await columnNorms(run, image);
    const [rounding] = await rowDots(
      run,
      View.row(this.diagonal),
      View.constant(ENTRY_ROUNDING, 1, 1),
    );
    if (norm <= rounding + 10 * n * (this.floor + CURVATURE_TOLERANCE * this.scale)) return;
    throw notDefinite(`after ${this.size} pivots its remainder has no diagonal, and is not zero`);
  }
}
