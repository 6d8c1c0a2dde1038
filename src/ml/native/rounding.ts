/**
 * The share of its terms below which a sum of n may be rounding alone. ml-matrix calls a matrix
 * singular by an exact zero, and definite by a sign. For a pivot this small, that depends on the
 * order of the sums, so ml-matrix is left to give its own verdict.
 */
export function noiseOf(n: number): number {
  return 4 * n * Number.EPSILON;
}
