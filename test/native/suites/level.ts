import { beforeEach, describe } from 'vitest';
import { loadAddon } from '../support.js';
import { scanSuite } from './entrywise.js';
import { functionSuite } from './functions.js';
import { kernelSuite } from './kernels.js';
import { neighbourSuite } from './neighbours.js';
import { productSuite } from './products.js';
import { cosineSuite } from './sketches.js';
import { sparseProductSuite } from './sparse.js';
import { spectrumSuite } from './spectra.js';
import { triangularSuite } from './triangular.js';

/** The primitives that have vector code. A process has one level, so each has its own test file. */
export function levelSuite(level) {
  process.env.NYSTROM_SIMD = level;
  const addon = loadAddon();
  addon.setThreads(2);
  const levels = ['baseline', 'avx2', 'avx512'];
  const { simd } = addon.describe();
  if (levels.indexOf(simd) > levels.indexOf(level)) throw new Error(`${simd} is above ${level}`);

  describe(level, () => {
    beforeEach(({ skip }) => skip(simd !== level, `this processor has no ${level}`));
    productSuite(addon);
    sparseProductSuite(addon);
    triangularSuite(addon);
    spectrumSuite(addon);
    cosineSuite(addon);
    kernelSuite(addon);
    neighbourSuite(addon);
    functionSuite(addon);
    scanSuite(addon);
  });
}
