/**
 * The addon's primitives, in JavaScript alone. It is loaded by `require`, and only when it is chosen,
 * so nothing in this folder may import a value from an ES module outside it.
 */
import type { Binding, PrimitiveName, Primitives } from '../../../binding.js';
import { dct } from './dct.js';
import { gesdd, getrf, syevd } from './decompositions.js';
import { distinctRows } from './distinct.js';
import { geev } from './eigenvectors.js';
import * as entrywise from './entrywise.js';
import { geqrf, potrf, pstrf } from './factorisations.js';
import { fourierFeatures } from './fourier.js';
import { kernelGradient } from './gradient.js';
import { advance, Jobs } from './jobs.js';
import { kernelBlock, kernelDiagonal, kernelProduct, kernelStrips } from './kernels.js';
import { inverseFactor } from './inverse-factor.js';
import { nearestEarlier, treeOrder } from './neighbours.js';
import { gemm, gramProduct, syrk, trsm } from './products.js';
import { parseRows } from './rows.js';
import * as sampling from './sampling.js';
import { checkArguments } from './signatures.js';
import * as sparse from './sparse.js';
import { demand, type Steps } from './steps.js';

const PRIMITIVES: { [Name in PrimitiveName]: (args: Primitives[Name]) => Steps<number | void> } = {
  ...{ gemm, syrk, gramProduct, trsm },
  ...{ potrf, pstrf, getrf, geqrf, syevd, geev, gesdd },
  ...{ kernelBlock, kernelDiagonal, kernelGradient, kernelStrips, kernelProduct },
  ...{ treeOrder, nearestEarlier, inverseFactor },
  ...entrywise,
  ...sampling,
  ...sparse,
  dct,
  distinctRows,
  fourierFeatures,
  parseRows,
};

function plan<Name extends PrimitiveName>(name: Name, args: Primitives[Name]) {
  checkArguments(name, args);
  return PRIMITIVES[name](args);
}

const jobs = new Jobs();

export const jsBackend: Binding = {
  run: (name, args) => advance(plan(name, args), Infinity).value,
  start: (name, args, onSlice) => jobs.start(plan(name, args), args, onSlice),

  anchor: (array) => array,

  cancel(id) {
    demand(typeof id === 'number', "a job's id must be a number");
    jobs.cancel(id);
  },

  setThreads(threads) {
    demand(Number.isInteger(threads) && threads >= 1 && threads <= 64, 'threads must be 1 to 64');
  },

  describe: () => ({ blas: 'none', simd: 'none' }),
};
