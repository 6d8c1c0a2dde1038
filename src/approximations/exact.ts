/** Where a sketch would be as large as the matrix, the eigendecomposition is cheaper, and exact. */
import { span } from '../core/view.js';
import type { LinearMap } from '../operators/linear-map.js';
import { ROUNDOFF } from '../runtime/entrywise.js';
import { countAbove, eigh, leading, type Spectrum } from '../runtime/factorisations.js';
import type { Run } from '../runtime/run.js';
import { requireNonNegative } from './definiteness.js';

export function exactBytes(order: number): number {
  return 8 * 5 * order ** 2;
}

/** The size of the error in the computed eigenvalues of a matrix of this order. */
export function roundingLevel(values: Float64Array, order = values.length): number {
  return (8 + 2 * Math.sqrt(order)) * ROUNDOFF * Math.abs(values[0] ?? 0);
}

/** The eigenpairs that are above rounding level, by falling magnitude. */
export async function exactSpectrum(run: Run, a: LinearMap): Promise<Spectrum> {
  return aboveRounding(await eigh(run, await a.toDense(run)));
}

/** Drops the eigenvalues, of either sign, that are too small to tell from zero. */
export function aboveRounding(spectrum: Spectrum): Spectrum {
  const magnitudes = spectrum.values.map(Math.abs);
  return leading(spectrum, countAbove(magnitudes, roundingLevel(magnitudes)));
}

/** Drops the eigenvalues that may be only the rounding of long sums in the products with A. */
export function aboveProductNoise(a: LinearMap, spectrum: Spectrum): Spectrum {
  const magnitudes = spectrum.values.map(Math.abs);
  const floor = magnitudes.reduce((sum, magnitude) => sum + a.noiseShare * magnitude, 0);
  return leading(spectrum, countAbove(magnitudes, floor));
}

/** The eigenpairs of a matrix that should be definite, as far as they are above its noise. */
export async function exactPositiveSpectrum(run: Run, a: LinearMap): Promise<Spectrum> {
  const spectrum = await exactSpectrum(run, a);
  const { values, vectors } = spectrum;
  await requireNonNegative(run, a, values, (k) => vectors.columnsIn(span(k, k + 1)));
  return positivePart(spectrum);
}

/** Of a spectrum that should be positive, the part that is above its noise. */
export function positivePart(spectrum: Spectrum): Spectrum {
  // The values fall in magnitude, so all that follow a negative one are noise too.
  return leading(spectrum, countAbove(spectrum.values, roundingLevel(spectrum.values)));
}
