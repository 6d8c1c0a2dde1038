/** The trace of M = A(A + μI)⁻¹, by random probes with a Nyström control variate. */
import { NystromError } from '../core/errors.js';
import { positive, readOptions } from '../core/options.js';
import type { View } from '../core/view.js';
import type { LinearMap } from '../operators/linear-map.js';
import { LowRankMap } from '../operators/low-rank.js';
import { openSymmetric, type Operand } from '../operators/operand.js';
import { add, copy, rowDots } from '../runtime/entrywise.js';
import { gaussianMatrix } from '../runtime/random.js';
import { execute, type Run, RUN_OPTIONS, type RunOptions } from '../runtime/run.js';
import { buildPreconditioner } from './nystrom-preconditioner.js';
import { PILOT_RANK } from './plan/thresholds.js';
import type { Preconditioner } from './preconditioners/nystrom.js';
import type { Recipe } from './preconditioners/recipe.js';
import { SOLVER_OPTIONS } from './settings.js';
import { Solver } from './solver.js';

/** The probes that are solved for together. */
const PROBES = 16;
/** The relative standard error at which it stops: a fifth of the error that it promises. */
const STANDARD_ERROR = 0.02;
/** The share of the result that unfinished solves may add to it. */
const BIAS = 0.01;

/** The effective dimension tr(A(A + μI)⁻¹) of a positive semidefinite A, to within 10%. */
export async function effectiveDimension(
  a: Operand,
  options: RunOptions & { mu: number },
): Promise<number> {
  const { mu, ...runOptions } = readOptions(options, { ...RUN_OPTIONS, mu: positive });
  return execute(runOptions, async (run) => estimate(run, await openSymmetric(run, a), mu));
}

async function estimate(run: Run, a: LinearMap, mu: number): Promise<number> {
  let nystrom = await approximate(run, a, mu, {});
  if (nystrom.rank === 0) nystrom = await approximate(run, a, mu, { rank: PILOT_RANK });

  // M̂ = Â(Â + μI)⁻¹ has a known trace, and 0 ⪯ M̂ ⪯ M. Only the difference is left to chance.
  const { values, vectors } = nystrom.spectrum;
  const shares = values.map((value) => value / (value + mu));
  const known = sum(shares);
  if (nystrom.isExact || nystrom.rank === a.rows || known === 0) return known;
  const control = new LowRankMap(vectors, shares);

  const forms = await quadraticForms(run, a, nystrom, known);
  const samples: number[] = [];
  for (;;) {
    const z = await gaussianMatrix(run, a.rows, PROBES);
    const controls = await rowDots(run, z.t, (await control.times(run, z)).t);
    samples.push(...(await forms(z)).map((form, j) => (form - controls[j]) / known));
    const mean = sum(samples) / samples.length;
    const variance = sum(samples.map((sample) => (sample - mean) ** 2)) / (samples.length - 1);
    if (!(variance / samples.length > (STANDARD_ERROR * (1 + mean)) ** 2)) {
      return Math.min(known * (1 + Math.max(mean, 0)), a.rows);
    }
  }
}

/** Â, at the rank that the recipe gives for solving with the probes. */
function approximate(run: Run, a: LinearMap, mu: number, recipe: Recipe): Promise<Preconditioner> {
  return buildPreconditioner(run, a, recipe, {
    mu,
    tolerance: 1e-3,
    width: PROBES,
    budget: run.room / 2,
  });
}

/** A function that gives zᵀMz for each column z, where tr M is known to be at least `least`. */
async function quadraticForms(
  run: Run,
  a: LinearMap,
  preconditioner: Preconditioner,
  least: number,
): Promise<(z: View) => Promise<Float64Array>> {
  const { mu, spectrum } = preconditioner;
  await run.reserve(8 * (spectrum.vectors.size + 6 * a.rows * PROBES), 'The probes');
  const energies = async (map: LinearMap, x: View): Promise<Float64Array> =>
    rowDots(run, x.t, (await map.times(run, x)).t);
  // Far above the spectrum, M is A/μ.
  if (spectrum.values[0] < 1e-8 * mu) {
    return async (z) => (await energies(a, z)).map((energy) => energy / mu);
  }

  // zᵀMz is the least value of ‖z − μx‖² + μxᵀAx, in which nothing cancels. An x that solves
  // (A + μI)x = z with the residual r overshoots it by at most ‖r‖².
  const tolerance = Math.sqrt((BIAS * least) / a.rows);
  const settings = readOptions({ preconditioner, tolerance }, SOLVER_OPTIONS);
  const solver = await Solver.open(run, a, { purpose: 'system', columns: PROBES, mu }, settings);
  return async (z) => {
    const { x, converged, status } = await solver.solve(z, mu);
    if (!converged) {
      throw new NystromError(
        'NOT_CONVERGED',
        `A solve with A + μI ended as '${status}': ${mu} is lost in the rounding of A. Raise mu.`,
      );
    }
    const misfits = await rowDots(run, (await add(run, await copy(run, z), x, -mu)).t);
    return (await energies(solver.matrix, x)).map((energy, j) => misfits[j] + mu * energy);
  };
}

function sum(values: Iterable<number>): number {
  return [...values].reduce((total, value) => total + value, 0);
}
