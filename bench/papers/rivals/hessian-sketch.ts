/**
 * The adaptive iterative Hessian sketch of Lacotte and Pilanci, "Effective Dimension Adaptive Sketching
 * Methods for Faster Regularized Least-Squares Optimization", for A = GᵀG/n.
 */
import type { Table } from '../../datasets/index.js';
import { dot } from '../../workloads/support/measures.js';
import { axpy, type Inverse, residualOf, type Solver, type System } from './race.js';
import { Outer } from './sketched.js';

/** An iterate, its residual r, the Newton step H⁻¹r of the sketched Hessian, and rᵀH⁻¹r. */
interface Point {
  x: Float64Array;
  r: Float64Array;
  step: Float64Array;
  decrement: number;
}

async function pointAt(system: System, inverse: Inverse, x: Float64Array): Promise<Point> {
  const r = await residualOf(system, x);
  const step = await inverse(r);
  return { x, r, step, decrement: dot(r, step) };
}

/**
 * It takes a heavy-ball step, or else a gradient step, if that gains what it should where the sketch
 * distorts the Hessian by at most (1 ± √ρ)². If neither does, the sketch doubles.
 */
export function adaptiveHessianSketch(g: Table, firstRows: number, rho: number): Solver {
  const heavyBall = { size: (1 - rho) ** 2, momentum: rho, rate: rho };
  const gradient = { size: (1 - rho) ** 2 / (1 + rho), rate: (4 * rho) / (1 + rho) ** 2 };
  let rows = firstRows;
  let sketch: Outer | undefined;

  return async (system, guess, trace) => {
    for (let x = guess; ; rows *= 2, sketch = undefined) {
      sketch ??= await Outer.ofSketch(g, rows);
      const inverse = await sketch.inverse(system.mu);
      const first = await pointAt(system, inverse, x);
      // A sketch of over a quarter of the rows cannot double, so it goes on with plain steps.
      const isLast = 4 * rows > g.rows;
      for (let [previous, now, t] = [first, first, 1]; ; t++) {
        if (trace.ends(system, now.r)) return now.x;
        const ahead = axpy(now.x, heavyBall.size, now.step);
        const push = axpy(now.x, -1, previous.x);
        let next = await pointAt(system, inverse, axpy(ahead, heavyBall.momentum, push));
        if (!((next.decrement / first.decrement) ** (1 / t) <= heavyBall.rate)) {
          next = await pointAt(system, inverse, axpy(now.x, gradient.size, now.step));
          if (!isLast && !(next.decrement <= gradient.rate * now.decrement)) break;
        }
        [previous, now, x] = [now, next, next.x];
      }
    }
  };
}
