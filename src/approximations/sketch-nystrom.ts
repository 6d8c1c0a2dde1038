/**
 * Wang, Zhang and Zhang, "Towards More Efficient Nyström Approximation and CUR Matrix Decomposition",
 * Algorithm 1: A ≈ CUCᵀ, with U fitted by least squares.
 */
import {
  type Checked,
  count,
  oneOf,
  optional,
  readOptions,
  requireAtMostOne,
} from '../core/options.js';
import { all, type View } from '../core/view.js';
import type { LinearMap } from '../operators/linear-map.js';
import { openSymmetric, type Operand } from '../operators/operand.js';
import { gather } from '../runtime/entrywise.js';
import { eigh, leading, type Spectrum } from '../runtime/factorisations.js';
import { matmul } from '../runtime/products.js';
import { execute, type Run, RUN_OPTIONS, type RunOptions } from '../runtime/run.js';
import { Approximation } from './approximation.js';
import { basisBytes, rangeBasis } from './basis.js';
import { columnBytes, DEFAULT_EPSILON } from './column.js';
import { withRemedy } from './definiteness.js';
import { exactBytes, exactSpectrum, roundingLevel } from './exact.js';
import {
  checkSamples,
  drawSample,
  intersection,
  planSamples,
  sampleBytes,
  type Samples,
  type Sampling,
} from './intersection.js';
import { checkSelection, selectColumns, type Selection } from './selectors/index.js';
import { checkSketch, SKETCHES, type SketchName } from './sketches/index.js';
import { SpectralMap } from './spectrum.js';

export interface ModifiedNystromOptions extends RunOptions {
  /** The number of columns of C. Optional if `selection` is a list of indices. */
  rank?: number;
  /** Makes C from columns of the matrix. It is `'uniform'` unless there is a `sketch`. */
  selection?: Selection;
  /** Makes C the product of the matrix with a sketch. */
  sketch?: SketchName;
}

export interface SketchNystromOptions extends ModifiedNystromOptions {
  /** How many rows the core is fitted on, the chosen ones included: 8 times the rank by default. */
  samples?: Samples;
  /**
   * `'leverage'` if `samples` is given. With neither, the core is the optimal one where that is cheap,
   * and is otherwise fitted on a weighted leverage sample.
   */
  sampling?: Sampling;
}

const MODIFIED_OPTIONS = {
  ...RUN_OPTIONS,
  rank: optional(count),
  selection: optional(checkSelection),
  sketch: optional(checkSketch),
};

const SKETCH_OPTIONS = {
  ...MODIFIED_OPTIONS,
  samples: optional(checkSamples),
  sampling: optional(oneOf('uniform', 'leverage', 'gaussian')),
};

/** Approximates a symmetric matrix, definite or not, from some columns and a sampled block. */
export async function sketchNystrom(
  a: Operand,
  options: SketchNystromOptions,
): Promise<Approximation> {
  return approximate(a, readOptions(options, SKETCH_OPTIONS), 'sketch');
}

/** Approximates a symmetric matrix as well as some columns can, in the Frobenius norm. */
export async function modifiedNystrom(
  a: Operand,
  options: ModifiedNystromOptions,
): Promise<Approximation> {
  const checked = readOptions(options, MODIFIED_OPTIONS);
  return approximate(a, { ...checked, samples: 'all', sampling: undefined }, 'modified');
}

async function approximate(
  operand: Operand,
  options: Checked<typeof SKETCH_OPTIONS>,
  method: 'sketch' | 'modified',
): Promise<Approximation> {
  const { rank, selection = 'uniform', sketch, samples, sampling, ...runOptions } = options;
  requireAtMostOne({ selection: options.selection, sketch });
  const wanted = typeof selection === 'string' ? count(rank, 'rank') : (rank ?? selection.length);

  return execute(runOptions, async (run) => {
    const a = await openSymmetric(run, operand);
    const n = a.rows;
    const width = typeof selection === 'string' ? Math.min(wanted, n) : selection.length;
    const fit = planSamples(a, Math.min(width, n), { samples, sampling });
    if (sketch && width === n) {
      await run.reserve(exactBytes(n), 'The eigendecomposition', 'Lower the rank');
      return new Approximation(new SpectralMap(await exactSpectrum(run, a)), method);
    }

    const bytes = columnBytes(n, width) + basisBytes(n, width) + sampleBytes(a, n, width, fit.size);
    await run.reserve(bytes, `An approximation of rank ${width}`, 'Lower the rank or samples');
    const { q, indices } = await run.scoped(async () => {
      const { c, indices } = await (sketch
        ? projectedColumns(run, a, sketch, width)
        : selectedColumns(run, a, selection, width));
      return { q: run.keep((await rangeBasis(run, c)).q), indices }; // C = QΣVᵀ
    });
    const sample = await drawSample(run, run.temporary(q), indices ?? [], fit);
    const u = await intersection(run, a, sample, sample); // U = (SᵀQ)⁺ (SᵀAS) (QᵀS)⁺
    const { values, vectors } = leading(await significantPart(run, a, u), wanted);
    const spectrum = { values, vectors: await matmul(run, q, vectors) }; // Â = QUQᵀ
    return new Approximation(new SpectralMap(spectrum), method, indices);
  });
}

/** C, or another matrix with its range, as a temporary of the run. */
interface Columns {
  readonly c: View;
  readonly indices?: Int32Array;
}

const ANY_MATRIX =
  "Only this selection needs that: 'uniform', 'leverage' and 'adaptive' take any symmetric matrix.";

async function selectedColumns(
  run: Run,
  a: LinearMap,
  selection: Selection,
  width: number,
): Promise<Columns> {
  const { indices, factor } = await withRemedy({ remedy: ANY_MATRIX }, () =>
    selectColumns(run, a, selection, width, DEFAULT_EPSILON),
  );
  return { c: factor ?? run.temporary(await a.block(run, indices)).t, indices };
}

async function projectedColumns(
  run: Run,
  a: LinearMap,
  name: SketchName,
  width: number,
): Promise<Columns> {
  const sketch = await SKETCHES[name].draw(run, a.rows, width);
  return { c: run.temporary(await sketch.compressColumns(run, a)) };
}

/** The eigenpairs of U above rounding level. U is definite if A is, so then none is negative. */
async function significantPart(run: Run, a: LinearMap, u: View): Promise<Spectrum> {
  const { values, vectors } = await eigh(run, u);
  const noise = roundingLevel(values, a.rows);
  const kept = Int32Array.from(values.keys()).filter(
    (i) => (a.definiteness === 'definite' ? values[i] : Math.abs(values[i])) > noise,
  );
  return {
    values: Float64Array.from(kept, (i) => values[i]),
    vectors: await gather(run, vectors, all(u.rows), kept),
  };
}
