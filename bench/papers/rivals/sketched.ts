/**
 * The linear algebra of the rivals. It runs on the library's own primitives, and its fastest sketch,
 * so that a race compares methods and not their code.
 */
import { SKETCHES } from '../../../src/approximations/sketches/index.js';
import { View } from '../../../src/core/view.js';
import { addToDiagonal, copy, scale } from '../../../src/runtime/entrywise.js';
import { choleskyInPlace } from '../../../src/runtime/factorisations.js';
import { gram, matmul, solveCholesky } from '../../../src/runtime/products.js';
import { execute } from '../../../src/runtime/run.js';
import type { Table } from '../../datasets/index.js';
import { axpy, type Inverse } from './race.js';

export const viewOf = ({ rows, columns, data }: Table): View => new View(data, rows, columns);

/** MᵀM, to be inverted at any shift. It is formed on the smaller side of M, once. */
export class Outer {
  private constructor(
    private readonly m: View,
    private readonly small: View,
  ) {}

  static async of(m: View): Promise<Outer> {
    return new Outer(m, await execute({}, (run) => gram(run, m.rows < m.columns ? m.t : m)));
  }

  /** That of a sparse sign sketch of G with so many rows, which estimates GᵀG/n. */
  static async ofSketch(g: Table, rows: number): Promise<Outer> {
    const sketched = await execute({ seed: rows }, async (run) => {
      const sketch = await SKETCHES.sparse.draw(run, g.rows, rows);
      return scale(run, await sketch.compressRows(run, viewOf(g)), rows ** -0.5);
    });
    return Outer.of(sketched);
  }

  /** (MᵀM + μI)⁻¹, by Woodbury's identity if M is wide. */
  async inverse(mu: number): Promise<Inverse> {
    const { m, small } = this;
    const l = await execute({}, async (run) =>
      choleskyInPlace(run, await addToDiagonal(run, await copy(run, small), mu)),
    );
    if (!l) throw new Error(`The shift ${mu} is too small for a Cholesky factorisation.`);
    return (r) =>
      execute({}, async (run) => {
        const v = View.column(r.slice());
        if (m.rows >= m.columns) return (await solveCholesky(run, l, v)).data;
        const inside = await matmul(run, m.t, await solveCholesky(run, l, await matmul(run, m, v)));
        return axpy(r, -1, inside.data).map((value) => value / mu);
      });
  }
}
