/** A system to solve against the clock, and the iteration that two of the rivals share. */
import type { BuiltInOperator } from 'nystrom';
import { dot, norm } from '../../workloads/support/measures.js';

/** (A + μI)x = b, to a relative residual. */
export interface System {
  a: BuiltInOperator;
  b: Float64Array;
  mu: number;
  tolerance: number;
}

/** Applies P⁻¹. */
export type Inverse = (r: Float64Array) => Promise<Float64Array>;

/** x + αy */
export const axpy = (x: Float64Array, alpha: number, y: Float64Array): Float64Array =>
  x.map((value, i) => value + alpha * y[i]);

const times = async ({ a, mu }: System, x: Float64Array): Promise<Float64Array> =>
  axpy(await a.apply(x), mu, x);

/** b − (A + μI)x */
export async function residualOf(system: System, x: Float64Array): Promise<Float64Array> {
  return x.some(Boolean) ? axpy(system.b, -1, await times(system, x)) : system.b;
}

/** The least relative residual so far of one run, by the seconds since it began. */
export class Trace {
  readonly seconds: number[] = [];
  readonly residuals: number[] = [];
  private readonly start = performance.now();

  constructor(private readonly deadline = Infinity) {}

  get elapsed(): number {
    return (performance.now() - this.start) / 1000;
  }

  get isLate(): boolean {
    return this.elapsed > this.deadline;
  }

  record(residual: number): void {
    if (!(residual < (this.residuals.at(-1) ?? Infinity))) return;
    this.seconds.push(this.elapsed);
    this.residuals.push(residual);
  }

  /** Records a residual, and tells whether to stop. */
  ends({ b, tolerance }: System, r: Float64Array): boolean {
    const relative = norm(r) / norm(b);
    this.record(relative);
    return relative <= tolerance || this.isLate;
  }
}

/** Improves a guess. It keeps what it has built, for the next shift of a path. */
export type Solver = (system: System, guess: Float64Array, trace: Trace) => Promise<Float64Array>;

export async function pcg(
  system: System,
  guess: Float64Array,
  trace: Trace,
  inverse: Inverse = async (r) => r,
): Promise<Float64Array> {
  let [x, r] = [guess, await residualOf(system, guess)];
  let [p, rho]: [Float64Array, number] = [new Float64Array(x.length), Infinity];
  while (!trace.ends(system, r)) {
    const z = await inverse(r);
    p = axpy(z, dot(r, z) / rho, p);
    rho = dot(r, z);
    const q = await times(system, p);
    const alpha = rho / dot(p, q);
    [x, r] = [axpy(x, alpha, p), axpy(r, -alpha, q)];
  }
  return x;
}
