/**
 * What a plan expects of a problem, and the points at which it changes course. Costs are in the units
 * of costs.ts. "Fitted" constants were chosen on the `fit` half of `npm run bench -- plans`.
 */
import { CALL } from './costs.js';

/** The iterations that are expected before any is made. Fitted. */
export const TYPICAL_ITERATIONS = { nystrom: 25, diagonal: 60 };
/** The rank that is expected before the spectrum is seen, over the root of the order. Fitted. */
export const TYPICAL_RANK = 8;
/**
 * A kernel's first pivots soon show whether PCG will pay. So a fit is factored unseen only if that costs
 * at most `factor` times a lucky solve: this rank and these steps, after a fixed start. Fitted.
 */
export const LUCKY_SOLVE = { factor: 1.8, rank: 64, steps: 4, start: 8e8 };
/** Past this many times √n, a rank costs as much to build as a thousand dense products. */
export const RANK_CEILING = 30;
/** The rank at which the spectrum is first looked at: enough to see how it decays. */
export const PILOT_RANK = 32;
/** CG's iterations over Chebyshev's bound, at the condition number that is estimated. Fitted. */
export const CHEBYSHEV_SHARE = 0.7;
/**
 * The remainder A − Â of a rough kernel has no eigenvalue near zero, however small μ is. Its estimated
 * norm is `flat` times its mean if it is flat; at s times that, CG behaves as at a condition number of
 * `condition`·s². Fitted on ten kernels at λ = 1e-6, whose factors ran from 2 to 300.
 * Neighbours tell it better. If they leave a row the variance v, a share s of the mean, the least
 * eigenvalue acts as v·s^`screened`. Fitted on 44 kernels of tables and random points, at that λ.
 * Where some points crowd together it is lower: `crowded` times their variance. Fitted on 14 kernels.
 */
export const REMAINDER = { flat: 4, condition: 10, screened: 1.7, crowded: 0.35 };

/**
 * Pivots judge the error by what the last few of them removed. That overstates it by this factor where
 * it falls as this power of the rank. Fitted to the condition numbers of seven smooth kernels.
 */
export const pivotLag = (decay: number): number => Math.max(decay - 1, 1);

/**
 * The terms of `correctedExcess`, in correction.ts. Fitted to the iterations of 160 problems, on tables
 * and random points with every kernel. It is typically off by a factor of 1.4 in the iterations.
 */
export const SCREENING = {
  /** Half as much again as the best fit, which favours the correction in close calls. */
  factor: 0.17,
  shift: 1.5,
  /** Fitted apart, on 14 kernels of 8 to 784 features, and at orders from 6,000 to 60,000 on one. */
  unscreened: 0.016,
  /** A fall in a log variance that a sample would miss. */
  unseen: 1e-4,
  falloff: { least: 0.25, most: 1.5 },
  powers: {
    gain: 0.75,
    falloff: 2,
    spread: 0.25,
    features: 0.5,
    neighbors: 1.15,
    error: 0.3,
    width: 0.15,
  },
};
/** Neighbours are tried only if the solve would otherwise cost this many times the least correction. */
export const WORTH_PROBING = 3;
/** Trying them on a sample of rows, whose cost hardly depends on the order. Measured: 10 ms. */
export const PROBING = 1.6e9;
/**
 * The spectrum of a smooth kernel falls ever faster, or off a cliff after one eigenvalue for each feature.
 * So before a correction is chosen, this share of its solve goes to looking further: up to this rank,
 * and past it for as long as the error falls as at least this power of the rank.
 */
export const EXPLORING = { share: 0.05, rank: 256, decay: 1.8 };

/**
 * Once pivots run out in single precision, an error of this many times μ is too much. Double precision
 * goes on to about this many times the rank, and saves about this many steps. Fitted.
 */
export const SPENT_SINGLE = { error: 8, ranks: 4, steps: 3 };

/**
 * A fallback that may turn out to be of no use waits until the work spent is this many times its
 * cost. On a sparse matrix the first sketch is seldom of use, and a larger one more seldom. Fitted.
 * So does a factorisation that needs the memory that is spared for other calls, as it may hold them up.
 */
export const PATIENCE = { sparsePilot: 6, pilot: 1, rank: 3, sparedMemory: 4 };
/**
 * What is added for each step that may not fit under a caller's cap, and in all: 10 ms. A small matrix
 * is then sketched whole, and the rank for a large one hardly changes.
 */
export const PAST_CAP = { each: 40 * CALL, most: 1.6e9 };
/** Below this cost of a product, a first sketch takes too little time to be worth putting off. */
export const COSTLY_PRODUCT = 1e8;
/**
 * A stage that has failed is followed by one that costs up to this many times the work spent: by a
 * larger rank, which may fail too; or by anything at all, once only rounding is left to remove.
 */
export const LAST_RESORT = { rank: 10, rounding: 3 };
/**
 * A factorisation is taken early once `spent` of its cost has been spent, if the work that seems to
 * remain is `early` times that cost; and is put off while less than `late` of it remains. Fitted.
 */
export const FORESIGHT = { spent: 0.1, early: 1.25, late: 0.4 };
/**
 * While plain CG stands still, this many times its steps are taken to remain on a sparse matrix, where
 * it often does. On any other, nothing is known of them. Fitted.
 */
export const SPARSE_STANDSTILL = 100;
/**
 * A caller's system is iterated on for at least this long, 25 ms and a trial of neighbours, whatever a
 * factorisation costs. A small solve then has the history and condition estimate that it is often run for.
 */
export const LEAST_ITERATING = 4e9 + PROBING;
/** Least squares is safer by a factorisation, which may therefore be predicted to cost this much more. */
export const DIRECT_PREFERENCE = 1.5;
/** Where iterations cannot be trusted, it may cost this many times more, or this much in all: 10 s. */
export const SAFETY_PREFERENCE = { factor: 100, cost: 1.6e12 };
/** Where a kernel loses features, explicit ones may cost this many times more, or this much in all: 0.1 s. */
export const FEATURE_PREFERENCE = { factor: 4, cost: 1.6e10 };

/** The pivoted reflections of wide data are slow, and are used by choice up to this cost: 0.5 s. */
export const CHEAP_ROW_SPACE = 8e10;
