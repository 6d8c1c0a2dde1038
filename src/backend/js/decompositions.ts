/**
 * The routines that ml-matrix supplies. They cannot pause, and their iterations need not end on NaN
 * or after an overflow, so each gets a finite matrix of moderate scale.
 */
import type * as MlMatrix from 'ml-matrix';
import type { Primitives, Strided } from '../../../binding.js';
import onDemand from '../on-demand.cjs';
import { demandFinite, geqrf, normalise } from './factorisations.js';
import { multiply } from './products.js';
import { at, demandShape, fill, forEachEntry, hasShape, transposed, zeros } from './steps.js';
import type { Steps } from './steps.js';

// Not an import: `require` of this backend fails if it shares a module with a pending `import()`.
const ml = onDemand.mlMatrix() as typeof MlMatrix;

function* toMl(
  { rows, columns }: Strided,
  entry: (i: number, j: number) => number,
): Steps<MlMatrix.Matrix> {
  const matrix = new ml.Matrix(rows, columns);
  yield* forEachEntry(matrix, (i, j) => matrix.set(i, j, entry(i, j)));
  return matrix;
}

/** An entry of a normalised matrix, or 0 if it is far below rounding and its square could vanish. */
const significant = (entry: number): number => (Math.abs(entry) < 2 ** -200 ? 0 : entry);

export function* getrf({ a, pivots }: Primitives['getrf']): Steps<number> {
  demandShape(pivots.length === a.rows, 'getrf needs one pivot for each row');
  yield* demandFinite(a, 'getrf');
  const lu = new ml.LuDecomposition(yield* toMl(a, (i, j) => at(a, i, j)));
  // The public getters of the factors are for square matrices.
  const { LU: factors } = lu as unknown as { LU: MlMatrix.Matrix };
  yield* fill(a, (i, j) => factors.get(i, j));
  pivots.set(lu.pivotPermutationVector);
  return 1 + factors.diag().indexOf(0);
}

export function* syevd({ a, values }: Primitives['syevd']): Steps {
  const n = values.length;
  demandShape(hasShape(a, n, n), 'syevd needs an n × n matrix and n values');
  if (n === 0) return;
  const scale = yield* normalise(a, 'syevd');
  const symmetric = yield* toMl(a, (i, j) => significant(at(a, Math.max(i, j), Math.min(i, j))));
  const { realEigenvalues, eigenvectorMatrix } = new ml.EigenvalueDecomposition(symmetric, {
    assumeSymmetric: true,
  });
  values.set(realEigenvalues.map((value) => value * scale));
  yield* fill(a, (i, j) => eigenvectorMatrix.get(i, j));
}

/** A = QR and R = UΣVᵀ, for a tall A, so that only the small R is decomposed without a pause. */
function* tallSvd(a: Strided, u: Strided, values: Float64Array, v: Strided): Steps {
  const r = zeros(a.columns, a.columns);
  const scale = yield* normalise(a, 'gesdd');
  yield* geqrf({ a, r });
  const { diagonal, leftSingularVectors, rightSingularVectors } = new ml.SingularValueDecomposition(
    yield* toMl(r, (i, j) => significant(at(r, i, j))),
  );
  values.set(diagonal.map((value) => value * scale));
  yield* fill(v, (i, j) => rightSingularVectors.get(i, j));
  yield* fill(r, (i, j) => leftSingularVectors.get(j, i));
  yield* multiply(1, a, r, 0, u);
}

export function* gesdd({ a, u, values, vt }: Primitives['gesdd']): Steps {
  const k = Math.min(a.rows, a.columns);
  demandShape(
    hasShape(u, a.rows, k) && values.length === k && hasShape(vt, k, a.columns),
    'gesdd needs a U of m × k, k values and a Vᵀ of k × n, where k = min(m, n)',
  );
  if (k === 0) return;
  if (a.rows >= a.columns) yield* tallSvd(a, u, values, transposed(vt));
  else yield* tallSvd(transposed(a), transposed(vt), values, u);
}
