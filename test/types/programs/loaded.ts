// What `load` gives is of use as soon as it is narrowed by `kind`.
import { KernelRidge, type Label, load, Ridge, type Saved, TableModel } from 'nystrom';

const x = [[0], [1]];

export async function first(saved: Saved): Promise<Label | undefined> {
  if (saved.kind === 'KernelRidge')
    return (await saved.predict(x))[0] + (await saved.variance(x))[0];
  if (saved.kind === 'Ridge') return (await saved.predict(x))[0] - saved.coefficients[0];
  if (saved.kind === 'TableModel') return (await saved.predict([{ size: 1 }]))[0];
  if (saved.kind === 'KernelClassifier' || saved.kind === 'LogisticRegression') {
    return (await saved.predict(x))[0];
  }
  return undefined;
}

const loaded = await load('model.safetensors');
if (loaded.kind !== 'KernelRidge' && loaded.kind !== 'Ridge') throw new Error('Not a regression.');
export const predictions = await loaded.predict(x);
export const numbers: number[] = x.map((_, i) => predictions[i]);
const [head] = predictions;
export const all: number[] = [head, ...predictions];
// @ts-expect-error: the entries have not decayed to `any` or `never`.
export const text: string = predictions[0];

const targets = await (await KernelRidge.fit(x, x)).predict(x);
// @ts-expect-error: what is known to be a matrix cannot be indexed.
export const entry = targets[0];
export const vector: Float64Array = await (await Ridge.fit(x, [0, 1])).predict(x);

const table = await TableModel.fit([{ price: 1 }], { target: 'price', task: 'regress' });
export const price: number = (await table.predict([{}]))[0];
