/** What a fresh process loads, from copies of the compiled package that each lack a part. */
import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';

const root = fileURLToPath(new URL('../..', import.meta.url));

function packageWith(...folders) {
  const copy = mkdtempSync(join(tmpdir(), 'nystrom-'));
  onTestFinished(() => rmSync(copy, { recursive: true }));
  for (const name of ['package.json', 'dist']) {
    cpSync(join(root, name), join(copy, name), { recursive: true });
  }
  for (const name of folders) symlinkSync(join(root, name), join(copy, name));
  return copy;
}

/** What a program prints, as JSON. It must print no warning. */
async function resultOf(program, cwd, backend = '', type = 'module', flags = []) {
  const { stdout, stderr } = await promisify(execFile)(
    process.execPath,
    [...flags, `--input-type=${type}`, '--eval', program],
    { cwd, env: { ...process.env, NYSTROM_BACKEND: backend } },
  );
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

const program = (before = '') => `
  import { createRequire } from 'node:module';
  import { configure, info, solve } from 'nystrom';
  import { eigh } from 'nystrom/linalg';
  try {
    ${before}
    const a = [[2, 1], [1, 2]];
    const numbers = [...eigh(a).values, ...(await solve(a, [4, 5])).x].map((x) => +x.toFixed(6));
    const files = Object.keys(createRequire(process.cwd() + '/').cache);
    console.log(JSON.stringify({ backend: info().backend, numbers, files: files.join() }));
  } catch ({ name, code, message }) {
    console.log(JSON.stringify({ name, code, message }));
  }`;

const solvedOn = (backend) => ({ backend, numbers: [1, 3, 1, 2] });

describe('with no addon', () => {
  it.each([
    ['the variable', '', 'js'],
    ['configure, over the variable', "configure({ backend: 'js', threads: 2 });", 'native'],
    ['a fall back of the caller', "try { info(); } catch { configure({ backend: 'js' }); }", ''],
    ['a switch that failed', "try { configure({ backend: 'native' }); } catch {}", 'js'],
  ])('JavaScript serves after %s', async (_, before, variable) => {
    const result = await resultOf(program(before), packageWith('node_modules'), variable);
    expect(result).toMatchObject(solvedOn('js'));
  });

  it('JavaScript serves through require, while ml-matrix is being imported', async () => {
    const script = `import('ml-matrix');
      console.log(require('nystrom/linalg').svd([[3, 4]]).s[0]);`;
    expect(await resultOf(script, packageWith('node_modules'), 'js', 'commonjs')).toBeCloseTo(
      5,
      12,
    );
  });

  it('the native backend gives the cause and the remedies', async () => {
    expect(await resultOf(program(), packageWith('node_modules'))).toEqual({
      name: 'NystromError',
      code: 'ADDON_UNAVAILABLE',
      message: expect.stringMatching(
        /did not load on \w+-\w+: \w.*npm run setup.*--external:nystrom.*backend: 'js'.*NYSTROM_BACKEND=js/s,
      ),
    });
  });
});

describe('with the addon', () => {
  it('the native backend loads neither the JavaScript one nor ml-matrix', async () => {
    const copy = packageWith('node_modules', 'build');
    rmSync(join(copy, 'dist/backend/js'), { recursive: true });
    const result = await resultOf(program(), copy);
    expect(result).toMatchObject(solvedOn('native'));
    expect(result.files).toMatch(/\.node\b/);
    expect(result.files).not.toMatch(/ml-matrix/);
  });

  it('the JavaScript backend leaves it alone', async () => {
    const result = await resultOf(program('configure({ threads: 2 });'), root, 'js');
    expect(result).toMatchObject(solvedOn('js'));
    expect(result.files).toMatch(/ml-matrix/);
    expect(result.files).not.toMatch(/\.node\b/);
  });

  it('a misspelt variable is refused', async () => {
    expect(await resultOf(program(), root, 'javascript')).toMatchObject({
      code: 'INVALID_ARGUMENT',
      message: expect.stringMatching(/^NYSTROM_BACKEND must be one of/),
    });
  });
});

describe('where Node cannot require an ES module, as in 21 and 22.11,', () => {
  const resultOn = (backend) =>
    resultOf(program(), root, backend, 'module', ['--no-experimental-require-module']);

  it('the native backend serves', async () => {
    expect(await resultOn('native')).toMatchObject(solvedOn('native'));
  });

  it('the JavaScript backend names the versions that will do', async () => {
    expect(await resultOn('js')).toEqual({
      name: 'NystromError',
      code: 'ADDON_UNAVAILABLE',
      message: expect.stringMatching(/20\.19.*22\.12/),
    });
  });
});
