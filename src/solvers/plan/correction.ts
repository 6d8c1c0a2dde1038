/** The sparse correction of a Nyström preconditioner: its sizes, and how much it is expected to help. */
import { SCREENING } from './thresholds.js';

/** The neighbours among which a plan chooses, and the most that a caller gets. */
export const NEIGHBOR_CHOICES = [16, 32, 48, 64];
export const MOST_NEIGHBORS = 512;

/** The candidates that are held at once. */
export const LISTED_CANDIDATES = 2 ** 22;

/**
 * The rows that are tried before a correction is built; their neighbours, which double; and the
 * quantile of their variances that counts as low.
 */
export const PROBED = { rows: 128, neighbors: [8, 16, 32], low: 0.02 };

/** A row chooses its neighbours from this many of the nearest points. */
export function candidatesFor(neighbors: number, order: number): number {
  return Math.max(Math.min(4 * neighbors, 2 * MOST_NEIGHBORS, order - 1), 0);
}

/** The coordinates in which the nearest points are found. */
export function searchedFeatures(features: number): number {
  return features > 48 ? 32 : features;
}

/** What neighbours leave of the variance of a row in the remainder, on a sample of rows. */
export interface Variances {
  /** Its mean logarithm, given each number of neighbours. */
  readonly logVariances: readonly number[];
  /** Nearly the least of them, given the most neighbours: that of a row in a crowded place. */
  readonly lowVariance: number;
}

/** How well its neighbours screen a row from all the others. */
export interface Screening extends Variances {
  /** The estimate of ‖A − Â‖₂ when those were seen, and the mean eigenvalue of A − Â. */
  readonly error: number;
  readonly level: number;
}

/**
 * The condition number of the corrected system, less 1, once ‖A − Â‖₂ has fallen to `error`.
 *
 * The preconditioned matrix has eigenvalues of mean about 1, so the logarithm of its determinant says
 * how far they spread. That is n times what all further neighbours would take off a row's log variance,
 * which is judged by what the last doubling took, and by how that fell from the doubling before.
 * The other terms are empirical.
 */
export function correctedExcess(
  { order, width, features, mu }: Record<'order' | 'width' | 'features' | 'mu', number>,
  neighbors: number,
  error: number,
  { logVariances: [few, more, most], lowVariance, error: seen }: Screening,
): number {
  const { factor, unseen, falloff: limits, powers } = SCREENING;
  const [earlier, gain] = [few - more, more - most].map((fall) => Math.max(fall, 0) + unseen);
  const falloff = Math.min(Math.max(gain / earlier, limits.least), limits.most);
  const local =
    (factor *
      (order * gain) ** powers.gain *
      falloff ** powers.falloff *
      (seen / Math.exp(most)) ** powers.spread *
      searchedFeatures(features) ** powers.features *
      (PROBED.neighbors[2] / neighbors) ** powers.neighbors *
      (error / seen) ** powers.error) /
    width ** powers.width;
  // However poorly they screen, they even out the variances of crowded and of lonely rows.
  const spread = Math.max(Math.exp(most) - lowVariance, 0);
  const variance = Math.sqrt((spread * lowVariance * neighbors) / PROBED.neighbors[2]);
  // Once the approximation is good by itself, that is what counts.
  return Math.min(
    1 / (1 / local + (SCREENING.shift * mu) / error),
    variance > 0 ? (SCREENING.unscreened * Math.sqrt(order) * error) / variance : Infinity,
  );
}
