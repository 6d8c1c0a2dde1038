/** Sampling without replacement, on top of indices that are already chosen. */
import { mapped } from '../../runtime/entrywise.js';
import { largest, uniforms, uniformSample, weightedDraws } from '../../runtime/random.js';
import type { Run } from '../../runtime/run.js';

/** The distinct indices of `chosen`, then uniform ones below `limit`, up to `size` in all. */
export async function extendUniformly(
  run: Run,
  chosen: Iterable<number>,
  size: number,
  limit: number,
): Promise<Int32Array> {
  const sample = new Set(chosen);
  if (sample.size < size) {
    for (const index of await uniformSample(run, limit, size)) {
      if (sample.add(index).size === size) break;
    }
  }
  return Int32Array.from(sample);
}

/**
 * Likewise, with each new index drawn in proportion to its weight, and uniformly once no weight is
 * left. It overwrites the weights.
 */
export async function extendByWeight(
  run: Run,
  chosen: Iterable<number>,
  size: number,
  weights: Float64Array,
): Promise<Int32Array> {
  const sample = new Set(chosen);
  for (const index of sample) weights[index] = 0;
  while (sample.size < size) {
    const draws = await weightedDraws(run, weights, size - sample.size);
    if (draws.length === 0) break;
    for (const index of draws) {
      sample.add(index);
      weights[index] = 0;
    }
  }
  return extendUniformly(run, sample, size, weights.length);
}

/**
 * Likewise for a `size` below the number of weights, with the chance that each index had. The
 * greatest of weight/u are taken, for uniform u, so a heavy index is certain. None has zero weight.
 */
export async function extendByPriority(
  run: Run,
  chosen: Iterable<number>,
  size: number,
  weights: Float64Array,
): Promise<{ indices: Int32Array; chances: Float64Array }> {
  const certain = new Set(chosen);
  const priorities = await mapped(
    run,
    await uniforms(run, weights.length),
    (u, i) => weights[i] / u,
  );
  for (const index of certain) priorities[index] = 0;
  const order = await largest(run, priorities, size - certain.size + 1);
  const threshold = priorities[order[order.length - 1]];
  const drawn = order.subarray(0, -1).filter((index) => priorities[index] > 0);
  const indices = Int32Array.from([...certain, ...drawn]);
  const chance = (i: number): number => (certain.has(i) ? 1 : Math.min(weights[i] / threshold, 1));
  return { indices, chances: Float64Array.from(indices, chance) };
}
