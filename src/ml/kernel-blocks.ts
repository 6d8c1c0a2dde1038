/** Blocks of ml-kernel's kernel matrices, from the addon's profiles and distances. */
import type { NativeKernel } from '../../binding.js';
import { span, spans, View } from '../core/view.js';
import { type Definition, profileOnly, toNative } from '../operators/kernels/definition.js';
import { callNow } from '../runtime/settings.js';
import { isFinite } from './native/convert.js';

/**
 * Prepares the landmarks y once, for any number of blocks K(x, y). All points are row-major. There
 * is no block if a coordinate is not finite, or ceases to be on the way.
 */
export type Blocks = (y: View) => (x: View) => View | undefined;

/** How many rows the centre is taken from. */
const SAMPLE = 31;

/** A point amid the data. Distances do not depend on it, but they are most accurate near it. */
function centreOf(points: View): Float64Array {
  const count = Math.min(points.rows, SAMPLE);
  const sample = new Float64Array(count);
  return new Float64Array(points.columns).map((_, j) => {
    for (let k = 0; k < count; k++) {
      sample[k] = points.get(Math.floor((k * points.rows) / count), j);
    }
    return sample.sort()[count >> 1];
  });
}

function mapped(points: View, f: (value: number, j: number) => number): View {
  const { rows, columns } = points;
  const result = View.zeros(rows, columns);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) result.set(i, j, f(points.get(i, j), j));
  }
  return result;
}

/** With a `width`, the kernel is one of distances, between points that are divided by it. */
function nativeBlocks(kernel: NativeKernel, width?: number): Blocks {
  return (landmarks) => {
    const centre = width === undefined ? undefined : centreOf(landmarks);
    const embed = (points: View): View | undefined => {
      const embedded = centre ? mapped(points, (x, j) => (x - centre[j]) / (width ?? 1)) : points;
      return isFinite(embedded) ? embedded : undefined;
    };
    const y = embed(landmarks);
    return (points) => {
      const x = points === landmarks ? y : embed(points);
      if (!x || !y) return undefined;
      const out = View.zeros(x.rows, y.rows);
      callNow('kernelBlock', { kernel, x, y, out });
      return out;
    };
  };
}

export function profileBlocks(kernel: Definition<number>): Blocks {
  // Not before it is needed: `toNative` takes half as long as a whole fit of three points.
  return (y) => nativeBlocks(toNative(kernel), 'sigma' in kernel ? kernel.sigma : undefined)(y);
}

/** A native measure of each pair, followed by f. */
export function measuredBlocks(
  measure: 'squaredDistance' | 'linear',
  f: (measure: number) => number,
): Blocks {
  return (y) => {
    const measures = nativeBlocks(profileOnly(measure), measure === 'linear' ? undefined : 1)(y);
    return (x) => {
      const block = measures(x);
      if (!block) return undefined;
      const { data } = block;
      for (let k = 0; k < data.length; k++) data[k] = f(data[k]);
      return block;
    };
  };
}

function addTo(c: View, a: View, alpha: number, beta: number): void {
  callNow('combine', { alpha, a: a.spread(c), beta, c });
}

function rowSums(a: View): Float64Array {
  const out = new Float64Array(a.rows);
  callNow('rowDots', { a, b: View.constant(1, a.rows, a.columns), out });
  return out;
}

/** Σᵢ min(xᵢ, yᵢ) = (Σxᵢ + Σyᵢ − ‖x − y‖₁) / 2 */
export const histogramBlocks: Blocks = (y) => {
  const distances = nativeBlocks(profileOnly('manhattanDistance'))(y);
  const sums = View.row(rowSums(y));
  return (x) => {
    const block = distances(x);
    if (!block) return undefined;
    addTo(block, sums, 0.5, -0.5);
    addTo(block, View.column(rowSums(x)), 0.5, 1);
    return block;
  };
};

/** The entries of a term that are added while they are still in the cache. */
const TERM_ENTRIES = 2 ** 18;

/** The sum, over the features i = 1, 2, …, of a Gaussian kernel on the i-th power of that feature. */
export function anovaBlocks(width: number): Blocks {
  const gaussian = nativeBlocks(profileOnly('gaussian'), width);
  const power = (points: View, j: number): View =>
    mapped(points.columnsIn(span(j, j + 1)), (value) => value ** (j + 1));
  return (y) => {
    const terms = Array.from({ length: y.columns }, (_, j) => gaussian(power(y, j)));
    return (x) => {
      const sum = View.zeros(x.rows, y.rows);
      for (const rows of spans(x.rows, TERM_ENTRIES / y.rows)) {
        for (const [j, termOf] of terms.entries()) {
          const term = termOf(power(x.rowsIn(rows), j));
          if (!term) return undefined;
          addTo(sum.rowsIn(rows), term, 1, 1);
        }
      }
      return sum;
    };
  };
}
