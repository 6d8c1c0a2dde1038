/** Compiles and runs the samples of each page as one program, on the built package. */
import { execFile } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import ts from 'typescript';
import { afterAll, describe, expect, it } from 'vitest';
import { hasRedis, kill, startRedis, startWorkerProcess } from '../../bench/harness/redis.js';
import * as nystrom from '../../src/index.js';
import { compile } from '../support/compile.js';

const pages = ['README.md', ...readdirSync('docs').map((name) => `docs/${name}`)]
  .filter((path) => path.endsWith('.md'))
  .map((path) => ({ path, text: readFileSync(path, 'utf8') }));

const samplesOf = (text) =>
  Array.from(text.matchAll(/^```[jt]s\n(.*?)^```/gms), (match) => match[1]);

/** The names that the reference pages leave to the reader. The README and the guide use none. */
const GIVEN = `
  import { ${Object.keys(nystrom).join(', ')} } from 'nystrom';
  import { KernelRidgeRegression } from 'nystrom/ml';
  const x = Array.from({ length: 1100 }, (_, i) => [Math.sin(i), Math.cos(3 * i)]);
  const y = x.map(([u, v]) => u * v);
  const k = kernelMatrix(x, { type: 'gaussian', sigma: 1 });
  const a = k, points = x, xNew = x.slice(0, 3), other = y;
  const labels = y.map((value) => value > 0);
  const rows = y.slice(0, 40).map((price, i) => ({ price, carat: i, cut: 'Ideal', sold: new Date(i * 1e9) }));
  const inputs = x, outputs = y.map((value) => [value]);`;
const SELF_CONTAINED = ['README.md', 'docs/getting-started.md', 'docs/tutorial.md'];

function programOf({ path, text }) {
  const samples = samplesOf(text);
  if (SELF_CONTAINED.includes(path)) return samples.join('\n');
  // Each sample gets a scope of its own, in which its imports become dynamic.
  const dynamic = (sample) =>
    sample
      .replace(/^import type \{ (\w+) \} from (.*?);/gm, 'type $1 = import($2).$1;')
      .replace(/^import (\{.*?\}) from (.*?);/gms, 'const $1 = await import($2);');
  return [GIVEN, ...samples.map((sample) => `{\n${dynamic(sample)}}`)].join('\n');
}

// Inside the package, so that it can import itself by name.
mkdirSync('build', { recursive: true });
const folder = resolve(mkdtempSync('build/samples-'));
afterAll(() => rmSync(folder, { recursive: true }));
symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
writeFileSync(
  join(folder, 'winequality-white.csv'),
  '"pH";"alcohol";"quality"\n3;8.8;6\n3.3;9.5;5\n3.2;12;7\n',
);

async function run(page, env = {}) {
  const file = join(folder, `${page.path.replaceAll('/', '-')}.js`);
  writeFileSync(file, ts.transpile(programOf(page), { target: 'esnext', module: 'esnext' }));
  const options = { cwd: folder, env: { ...process.env, ...env } };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [file], options);
  expect(stderr).toBe('');
  return stdout;
}

describe('the samples', () => {
  const page = (path) => pages.find((candidate) => candidate.path === path);
  const special = ['README.md', 'docs/tutorial.md', 'docs/cluster.md'];

  it('compile as strict TypeScript', () => {
    const sources = pages.map((each) => [`${each.path}.mts`, programOf(each)]);
    const settings = { types: ['node'], skipLibCheck: true };
    expect(compile(Object.fromEntries(sources), settings).errors).toBe('');
  });

  it('of the README print what it says', async () => {
    expect(Math.abs(/\[ ([\d.]+) \]/.exec(await run(page('README.md')))[1] - 35)).toBeLessThan(2);
  });

  it('of the tutorial print what it says', async () => {
    const printed = await run(page('docs/tutorial.md'));
    expect(printed).toMatch(/8 of 406 rows have no target[^]*'Name' is left out/);
    expect(Number(/rmse: ([\d.]+)/.exec(printed)[1])).toBeLessThan(3.2);
    expect(printed).toMatch(/200 \{\s+mpg: 3\d[^]*400 [^]*'Cylinders' held numbers/);
  });

  it.each(pages.filter(({ path, text }) => !special.includes(path) && samplesOf(text).length > 0))(
    'of $path run',
    (page) => run(page),
  );

  it.skipIf(!hasRedis)('of docs/cluster.md run', async ({ onTestFinished }) => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    const worker = await startWorkerProcess(redis.url);
    onTestFinished(() => kill(worker));
    await run(page('docs/cluster.md'), { NYSTROM_REDIS: redis.url });
  });
});

it.each(pages)('the links of $path lead to files', ({ path, text }) => {
  const targets = Array.from(text.matchAll(/\]\((?!https?:|#)([^)#]+)/g), (match) => match[1]);
  expect(targets.filter((target) => !existsSync(join(path, '..', target)))).toEqual([]);
});
