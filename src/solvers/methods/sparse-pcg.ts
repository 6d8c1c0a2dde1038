/** The steps of `pcg` on a sparse matrix, with Jacobi's preconditioner or none, many in one call. */
import type { Csr } from '../../../binding.js';
import { View } from '../../core/view.js';
import { combine, copy, dot, scaled, unitScale } from '../../runtime/entrywise.js';
import type { Run } from '../../runtime/run.js';
import type { Iterate, Iteration } from './iteration.js';
import { lanczosCondition } from './ritz.js';
import type { SparseCopy } from './sparse-copy.js';
import type { StoppingRule } from './stopping.js';

const LONGEST_STRIDE = 256;

export function sparsePcg(
  run: Run,
  { a, spare }: { a: Csr; spare?: SparseCopy },
  { system: { mu, metric }, sizes }: StoppingRule,
  preconditioned: boolean,
  state: Iterate,
): Iteration {
  const alphas: number[] = [];
  const betas: number[] = [];

  async function* steps(): Iteration['steps'] {
    const { x, r, target } = state;
    // S is a multiple of D⁻¹ that keeps the squares in range. These are the rule's norms of b under it.
    const [[plain], [full] = [plain], [half] = [plain]] = sizes;
    const unit = metric ? unitScale(full) : 1;
    const wholes = Float64Array.of(plain, half * Math.sqrt(unit), full * unit);
    const s = View.zeros(a.rows, 1);
    await combine(run, s, { alpha: unit, a: metric?.inverse ?? View.constant(1, 1, 1) });

    const p = await (preconditioned ? scaled(run, r, s) : copy(run, r));
    const vectors = {
      scales: s.data,
      x: x.data,
      r: r.data,
      p: p.data,
      q: View.zeros(a.rows, 1).data,
    };
    const limits = wholes.map((whole) => (target * whole) ** 2);
    let rho = await dot(run, r, p);
    while (rho > 0 && rho < Infinity) {
      const record = View.zeros(Math.min(state.stride, LONGEST_STRIDE), 4);
      const taken = await run.call('conjugateSteps', {
        a,
        mu,
        preconditioned,
        ...vectors,
        rho,
        limits,
        record,
        copy: await spare?.lend(a),
      });
      if (taken === 0) return p;
      const figures = [];
      for (let k = 0; k < taken; k++) {
        const previous = rho;
        rho = record.get(k, preconditioned ? 2 : 1);
        alphas.push(record.get(k, 0));
        betas.push(rho / previous);
        const norm = (j: number): number => Math.sqrt(record.get(k, j + 1)) / wholes[j];
        figures.push({ residual: norm(0), error: Math.max(norm(0), norm(1), norm(2)) });
      }
      yield figures;
    }
    return undefined;
  }

  return { steps: steps(), conditionEstimate: () => lanczosCondition(run, alphas, betas) };
}
