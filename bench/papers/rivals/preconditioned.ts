/** The two rivals that precondition CG. */
import { FourierFeatures } from 'nystrom';
import type { Table } from '../../datasets/index.js';
import { pcg, type Solver } from './race.js';
import { Outer, viewOf } from './sketched.js';

/**
 * Rokhlin and Tygert, "A Fast Randomized Algorithm for Overdetermined Linear Least-Squares
 * Regression", for A = GᵀG/n: the preconditioner is the same system for a sketch of the rows of G.
 */
export function rokhlinTygert(g: Table, rows: number): Solver {
  let sketch: Outer | undefined;
  return async (system, guess, trace) => {
    sketch ??= await Outer.ofSketch(g, rows);
    return pcg(system, guess, trace, await sketch.inverse(system.mu));
  };
}

/**
 * Avron, Clarkson and Woodruff, "Faster Kernel Ridge Regression Using Sketching and Preconditioning":
 * the preconditioner is ZZᵀ + inflation·μI, for random Fourier features Z of the points.
 */
export function randomFeatures(
  x: Table,
  { sigma, features, inflation }: Record<'sigma' | 'features' | 'inflation', number>,
): Solver {
  return async (system, guess, trace) => {
    const z = await (await FourierFeatures.fit(x, { sigma, features })).transform(x);
    const outer = await Outer.of(viewOf(z).t);
    return pcg(system, guess, trace, await outer.inverse(inflation * system.mu));
  };
}
