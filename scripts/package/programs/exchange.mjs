// --save fits models and saves them, with their answers, in a folder named for this architecture.
// --load=<architecture> loads those of a folder, which must give the answers that were saved.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import * as nystrom from 'nystrom';

const { KernelClassifier, KernelPCA, KernelRidge, LogisticRegression, Ridge, TableModel } = nystrom;

/** @type {(count: number, phase: number) => number[][]} */
const scatter = (count, phase) =>
  Array.from({ length: count }, (_, i) => [Math.sin(i + phase), Math.cos(2.3 * i + phase)]);
/** @type {(point: number[]) => number} */
const truth = ([u, v]) => Math.sin(2 * u) + v;
/** @type {(point: number[]) => object} */
const rowOf = ([u, v]) => ({ u, v, side: u < 0 ? 'left' : 'right', y: truth([u, v]) });

const [x, fresh] = [scatter(600, 0), scatter(20, 0.5)];
const y = x.map(truth);
const labels = y.map((value) => value > 0);
/** @type {nystrom.Kernel} */
const kernel = { type: 'gaussian', sigma: 0.7 };
/** @type {nystrom.Kernel} */
const rough = { type: 'matern', nu: 1.5, sigma: 1 };

/** @type {Record<string, () => Promise<nystrom.Saved>>} */
const FITS = {
  direct: () => KernelRidge.fit(x, y, { kernel, lambda: 1e-3, solver: 'direct' }),
  iterated: () =>
    KernelRidge.fit(x, y, {
      kernel: rough,
      lambda: 1e-3,
      preconditioner: { rank: 40, neighbors: 8 },
    }),
  centres: () => KernelRidge.fit(x, y, { kernel, lambda: 1e-3, centers: 80 }),
  table: () => TableModel.fit(x.slice(0, 120).map(rowOf), { target: 'y' }),
  classifier: () => KernelClassifier.fit(x.slice(0, 200), labels.slice(0, 200), { kernel }),
  ridge: () => Ridge.fit(x, y),
  logistic: () => LogisticRegression.fit(x, labels),
  pca: () => KernelPCA.fit(x.slice(0, 200), { kernel, components: 3 }),
  fourier: () => nystrom.FourierFeatures.fit(x, { sigma: 0.7, features: 32 }),
  approximation: () => nystrom.nystrom(nystrom.kernelMatrix(x, kernel), { rank: 20 }),
};
const REGRESSIONS = ['direct', 'iterated', 'centres', 'table'];

/** @param {nystrom.Saved} model */
async function answersOf(model) {
  if (model.kind === 'TableModel') return Array.from(await model.predict(fresh.map(rowOf)), Number);
  if (model.kind === 'KernelRidge' || model.kind === 'Ridge')
    return [...(await model.predict(fresh))];
  if (model.kind === 'KernelClassifier') return [...(await model.scores(fresh)).data];
  if (model.kind === 'LogisticRegression') return [...(await model.probabilities(fresh)).data];
  return [...('transform' in model ? (await model.transform(fresh)).data : await model.apply(y))];
}

/**
 * The largest difference, relative to the largest of `expected`.
 * @param {number[]} actual
 * @param {number[]} expected
 */
function distance(actual, expected) {
  assert.equal(actual.length, expected.length);
  const errors = expected.map((value, i) => Math.abs(actual[i] - value));
  return Math.max(...errors) / Math.max(...expected.map(Math.abs));
}

async function saveAll() {
  mkdirSync(process.arch);
  for (const [name, fit] of Object.entries(FITS)) {
    const model = await fit();
    const answers = await answersOf(model);
    const error = REGRESSIONS.includes(name) ? distance(answers, fresh.map(truth)) : 0;
    assert.ok(error < 0.02, `${name} is ${error} from the truth`);
    await model.save(`${process.arch}/${name}.safetensors`);
    writeFileSync(`${process.arch}/${name}.json`, JSON.stringify(answers));
  }
}

/** @param {string} architecture */
async function loadAll(architecture) {
  /** @type {(text: string) => number[]} */
  const parse = JSON.parse;
  const errors = [];
  for (const name of Object.keys(FITS)) {
    const answers = await answersOf(await nystrom.load(`${architecture}/${name}.safetensors`));
    const error = distance(answers, parse(readFileSync(`${architecture}/${name}.json`, 'utf8')));
    assert.ok(error <= (architecture === process.arch ? 0 : 1e-9), `${name} is off by ${error}`);
    errors.push(error);
  }
  return `${errors.length} of ${architecture} within ${Math.max(...errors).toPrecision(1)}`;
}

const { save, load = [] } = parseArgs({
  options: { save: { type: 'boolean' }, load: { type: 'string', multiple: true } },
}).values;
assert.equal(nystrom.info().backend, 'native');
if (save) await saveAll();
const remarks = [];
for (const architecture of load) remarks.push(await loadAll(architecture));
console.log(remarks.join('; '));
