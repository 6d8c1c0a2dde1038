/** Loads the native routines and the addon, once that is sure to be worth its time. */
import type * as Native from '../native/index.js';

type Engine = typeof Native;

/** What loading them costs, in ml-matrix's multiplications: some 40 ms. */
const LOADING = 2 ** 25;

/** The share by which loading may lengthen a program that ends just after it. */
const TOLERATED = 1 / 10;

let engine: Engine | undefined;
let wasRequested = false;
/** The gains that were left to ml-matrix so far. */
let forgone = 0;

function isDue(gain: number): boolean {
  const chosen = process.env.NYSTROM_BACKEND;
  if (chosen) return chosen !== 'js';
  const isRepaid = gain + TOLERATED * forgone >= LOADING;
  forgone += gain;
  return isRepaid;
}

function giveUp(error: unknown): void {
  const reason = error instanceof Error ? error.message : String(error);
  process.emitWarning(`nystrom/ml/register leaves ml-matrix in JavaScript. ${reason}`, {
    code: 'NYSTROM_ML_UNAVAILABLE',
  });
}

function start(loaded: Engine): void {
  try {
    if (loaded.backendName() === 'native') loaded.backend();
    engine = loaded;
  } catch (error) {
    giveUp(error);
  }
}

function load(): void {
  try {
    start(module.require('../native/index.js') as Engine);
  } catch {
    // Node cannot require what shares a module with an import that is under way.
    import('../native/index.js').then(start, giveUp);
  }
}

/**
 * The routines for a call that would gain this much, or none if ml-matrix is to do it. The
 * JavaScript backend gets no call: it is no quicker, and it calls ml-matrix, which would call it.
 */
function engineFor(gain: number): Engine | undefined {
  if (!wasRequested && isDue(gain)) {
    wasRequested = true;
    load();
  }
  return engine?.backendName() === 'native' ? engine : undefined;
}

export = engineFor;
