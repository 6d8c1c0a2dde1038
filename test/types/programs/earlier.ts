// Ways of writing that the first release's types allowed, and that must go on compiling.
import { type Kernel, KernelRidge, load, Matrix, Ridge, type Saved, type Vector } from 'nystrom';

const x = [[0], [1]];
const kernel: Kernel = { type: 'gaussian', sigma: 1 };
const ofVector = await KernelRidge.fit(x, [0, 1], { kernel, signal: AbortSignal.timeout(1000) });
const ofMatrix = await KernelRidge.fit(x, x, { kernel });
await ofVector.save(new URL('model.safetensors', import.meta.url));

export const general: KernelRidge[] = [ofVector, ofMatrix];
export const linear: Ridge[] = [await Ridge.fit(x, [0, 1]), await Ridge.fit(x, x)];
export const saved: Saved[] = [...general, ...linear, ofMatrix];

export let current = await load(Buffer.from(await ofVector.toBytes()));
current = ofMatrix;
export const inferred: KernelRidge<Matrix> = await load('model.safetensors');
export const named = await load<Ridge<Float64Array>>('model.safetensors');
export const asserted = (await load('model.safetensors')) as KernelRidge<Float64Array>;

export async function entries(model: KernelRidge | Ridge): Promise<number[]> {
  const p = await model.predict(x);
  if (p instanceof Float64Array) p[0] = Math.max(...p);
  const either: Float64Array | Matrix = p;
  return [
    p instanceof Float64Array ? p[0] : p.get(0, 0),
    p instanceof Matrix ? p.rows : p.length,
    'length' in p ? p.length : p.rows,
    'rows' in p ? p.columns : p.reduce((sum, value) => sum + value),
    (p as Float64Array)[0],
    (p as Matrix).data[0],
    either instanceof Matrix ? either.rows : either[0],
  ];
}

export function predict<P extends Float64Array | Matrix>(model: KernelRidge<P>): Promise<P> {
  return model.predict(x);
}

export function coefficients<P extends Float64Array | Matrix>(model: Ridge<P>): P {
  return model.coefficients;
}

export const into = (array: NodeJS.TypedArray): Vector => array;
export const outOf = (vector: Vector): readonly number[] | NodeJS.TypedArray => vector;
