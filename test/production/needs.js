/**
 * Holds each memory formula of docs/production.md against the library: node needs.js
 * It prints what the call does under limits just above and below, and its rise in resident memory.
 */
import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import * as nystrom from 'nystrom';
import { collectGarbage, examples, harmonic, KERNEL, status, uniform } from './data.js';

const { columnNystrom, configure, KernelRidge, solve, sparseMatrix } = nystrom;
const B = 2 ** 22;
const { min, max } = Math;
const sparse = (n) => sparseMatrix(harmonic(n));
const A_FEW_STEPS = { mu: 1e-3, maxIterations: 4, allowUnconverged: true };

/** Each prepares its input, and gives the formula's count of numbers, and the call. */
const CASES = {
  randomizedNystrom(n = 100_000, r = 24) {
    const a = sparse(n);
    return [5 * n * r + 8 * r * r, () => nystrom.randomizedNystrom(a, { rank: r })];
  },
  indefiniteNystrom(n = 100_000, s = 32) {
    const a = sparse(n);
    const options = { rank: s / 2, oversampling: 2 };
    return [3 * n * s + 5 * s * s, () => nystrom.indefiniteNystrom(a, options)];
  },
  passes(n = 100_000, s = 16, p = 3) {
    const a = sparse(n);
    const numbers = n * s * (p + 4) + 8 * (s * (p + 1)) ** 2;
    return [numbers, () => nystrom.randomizedNystrom(a, { rank: s, passes: p })];
  },
  columnNystrom(n = 200_000, r = 48, d = 8) {
    const x = uniform(n, d);
    const call = () => columnNystrom(nystrom.kernelMatrix(x, KERNEL), { rank: r });
    return [n * d + n * (r + 4) + min(n * r, B) + 5 * r * r, call];
  },
  async eigen(n = 150_000, r = 32) {
    const approximation = await columnNystrom(sparse(n), { rank: r });
    return [2 * n * r + 8 * r * r, () => approximation.eigen()];
  },
  async estimateError(n = 100_000) {
    const a = sparse(n);
    const approximation = await columnNystrom(a, { rank: 2 });
    return [96 * n, () => nystrom.estimateError(a, approximation)];
  },
  'plain solve'(n = 600_000) {
    const [a, b] = [sparse(n), uniform(n, 1).data];
    return [17 * n, () => solve(a, b, { ...A_FEW_STEPS, preconditioner: 'none' })];
  },
  'preconditioned solve'(n = 100_000, r = 24) {
    const [a, b] = [sparse(n), uniform(n, 1).data];
    const options = { ...A_FEW_STEPS, preconditioner: { rank: r, sketch: 'gaussian' } };
    return [17 * n + 5 * n * r + 8 * r * r, () => solve(a, b, options)];
  },
  'direct fit'(n = 2500, d = 8) {
    const { x, y } = examples(n, d);
    return [n * (n + d + 8), () => KernelRidge.fit(x, y, { kernel: KERNEL, solver: 'direct' })];
  },
  'fit on centres'(n = 300_000, d = 16, m = 32) {
    const { x, y } = examples(n, d);
    const call = () => KernelRidge.fit(x, y, { kernel: KERNEL, centers: m });
    return [n * (d + 3) + 6 * m * m + 2 * min(n * max(m, 32), B), call];
  },
  'standardised ridge'(n = 1_000_000, d = 8) {
    const { x, y } = examples(n, d);
    return [6 * n, () => nystrom.Ridge.fit(x, y, { standardize: true })];
  },
  async transform(n = 1_000_000, d = 16, r = 4) {
    const options = { kernel: KERNEL, rank: r, standardize: true };
    const model = await nystrom.NystromFeatures.fit(uniform(100, d), options);
    const x = uniform(n, d);
    return [n * r + 3 * min(n * d, B), () => model.transform(x)];
  },
};

async function outcome(call, memoryLimit) {
  configure({ memoryLimit });
  return call().then(
    () => 'done',
    (error) => error.code,
  );
}

async function measure(prepare) {
  configure({ memoryLimit: 1e9 });
  const [numbers, call] = await prepare();
  const formula = 8 * numbers;
  const below = await outcome(call, 0.95 * formula);
  await sleep(10);
  collectGarbage();
  writeFileSync('/proc/self/clear_refs', '5'); // which resets the peak
  const before = status('VmRSS');
  const above = await outcome(call, 1.02 * formula);
  return { formula, below, above, rise: status('VmHWM') - before };
}

// The threads and their buffers are no part of any call.
await KernelRidge.fit(uniform(1000, 8), uniform(1000, 1), { kernel: KERNEL, solver: 'direct' });
const figures = {};
for (const [name, prepare] of Object.entries(CASES)) figures[name] = await measure(prepare);
console.log(JSON.stringify(figures));
