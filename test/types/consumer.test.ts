/** The declarations in dist/, as programs that import the package by name see them. */
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { compile } from '../support/compile.js';

const entries = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => `nystrom${path.slice(1)}`);
const everything = entries.map((entry, i) => `export * as entry${i} from '${entry}';`).join('\n');

function program(name) {
  const path = `test/types/programs/${name}.ts`;
  return { [path]: readFileSync(path, 'utf8') };
}

it.each([
  ['no setting', {}],
  ["neither Node's types nor the DOM's", { lib: ['es2022'], exactOptionalPropertyTypes: true }],
  ["a bundler's resolution", { module: 'preserve', noUncheckedIndexedAccess: true }],
])('every entry point compiles with %s', (_, settings) => {
  const { errors, files } = compile({ 'all.mts': everything, 'all.cts': everything }, settings);
  expect(errors).toBe('');
  expect(files.filter((file) => /@types|bullmq|ioredis/.test(file))).toEqual([]);
});

it('the predictions of a loaded model can be indexed', () => {
  expect(compile(program('loaded')).errors).toBe('');
});

it("a program for the first release's types compiles", () => {
  const settings = { types: ['node'], skipLibCheck: true };
  expect(compile(program('earlier'), settings).errors).toBe('');
});

it.each([
  ['the DOM', {}],
  ['Node', { types: ['node'], lib: ['es2023'] }],
])('a signal and a URL are held to the types of %s', (_, settings) => {
  const source = `import { load } from 'nystrom';
    await load(new URL('file:///model.safetensors'), { signal: new AbortController().signal });
    // @ts-expect-error
    await load(42);
    // @ts-expect-error
    await load('model.safetensors', { signal: new AbortController() });`;
  expect(compile({ 'signal.mts': source }, settings).errors).toBe('');
});

it("a vector may be any typed array, without Node's types", () => {
  const source = `import type { Vector } from 'nystrom';
    export const vectors: Vector[] = [[1], new Float32Array(1), new Uint8Array(1), new BigInt64Array(1)];
    // @ts-expect-error
    export const view: Vector = new DataView(new ArrayBuffer(8));`;
  expect(compile({ 'vectors.mts': source }).errors).toBe('');
});
