/** Programs that esbuild has bundled with the compiled package, run in a folder of their own. */
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { describe, expect, it, onTestFinished } from 'vitest';

const PROGRAM = `
  import { info, KernelRidge, load, NystromError } from 'nystrom';
  import { readTable } from 'nystrom/io';
  import { eigh, svd } from 'nystrom/linalg';
  import { determinant, Matrix } from 'nystrom/ml';

  async function main() {
    const { backend } = info();
    const { x, y } = await readTable('line.csv', { target: 'y' });
    const fitted = await KernelRidge.fit(x, y, { kernel: { type: 'linear' }, lambda: 1e-9 });
    await fitted.save('line.safetensors');
    const model = await load('line.safetensors');
    const a = [[2, 1], [1, 2]];
    const numbers = [
      ...(await model.predict([[5]])),
      ...eigh(a).values,
      ...svd([[3, 4]]).s,
      determinant(Matrix.eye(100).set(0, 0, 7)),
    ];
    return { backend, kind: model.kind, numbers: numbers.map((value) => +value.toFixed(6)) };
  }
  const describe = (error) => ({ ...error, message: error.message, isOurs: error instanceof NystromError });
  main().catch(describe).then((result) => console.log(JSON.stringify(result)));`;

const solvedOn = (backend) => ({ backend, kind: 'KernelRidge', numbers: [10, 1, 3, 5, 7] });

/** An application's folder, with these folders of the checkout as its installed packages. */
function application(packages = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'nystrom-bundle-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  mkdirSync(join(folder, 'node_modules'));
  for (const [name, path] of Object.entries(packages)) {
    symlinkSync(resolve(path), join(folder, 'node_modules', name));
  }
  writeFileSync(join(folder, 'line.csv'), 'x,y\n1,2\n2,4\n3,6\n');
  return folder;
}

/** Bundles a program into `folder`, and gives a function that runs it on a backend. */
async function bundle(contents, folder, options, resolveDir = '.') {
  const outfile = join(folder, 'out/server', options.format === 'esm' ? 'main.mjs' : 'main.cjs');
  const { warnings } = await build({
    ...{ stdin: { contents, resolveDir }, outfile, logLevel: 'silent' },
    ...{ bundle: true, platform: 'node', ...options },
  });
  expect(warnings).toEqual([]);
  return async (backend) => {
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [outfile], {
      cwd: folder,
      env: { ...process.env, NYSTROM_BACKEND: backend },
    });
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  };
}

const REFUSAL = {
  name: 'NystromError',
  code: 'ADDON_UNAVAILABLE',
  message: expect.stringMatching(/is in a bundle.*--external:nystrom.*NYSTROM_BACKEND=js/),
  isOurs: true,
};

describe.each(['esm', 'cjs'])('a bundle in the format %s', (format) => {
  it.each([false, true])(
    'runs on JavaScript, and says how to get the addon (minified: %s)',
    async (minify) => {
      const run = await bundle(PROGRAM, application(), { format, minify });
      expect(await run('js')).toEqual(solvedOn('js'));
      expect(await run('native')).toMatchObject(REFUSAL);
    },
  );

  it('has the addon with --external:nystrom', async () => {
    const options = { format, minify: true, external: ['nystrom'] };
    const run = await bundle(PROGRAM, application({ nystrom: '.' }), options);
    expect(await run('native')).toEqual(solvedOn('native'));
  });

  it('takes nystrom/cluster without its optional peers, and asks for them', async () => {
    const folder = application();
    for (const name of ['package.json', 'dist']) {
      cpSync(name, join(folder, 'node_modules/nystrom', name), { recursive: true });
    }
    symlinkSync(resolve('node_modules/ml-matrix'), join(folder, 'node_modules/ml-matrix'));
    const program = `import { connect } from 'nystrom/cluster';
      connect({ connection: { path: 'redis.sock' } }).catch((error) => console.log(JSON.stringify(error.message)));`;
    const run = await bundle(program, folder, { format }, folder);
    expect(await run('js')).toMatch(/npm install bullmq ioredis/);
  });
});

it("a bundle does not take its application's addon for ours", async () => {
  const folder = application();
  mkdirSync(join(folder, 'node_modules/node-gyp-build'));
  const finder = 'module.exports = () => ({ hash() {} });';
  writeFileSync(join(folder, 'node_modules/node-gyp-build/index.js'), finder);
  const run = await bundle(PROGRAM, folder, { format: 'esm' });
  expect(await run('native')).toMatchObject(REFUSAL);
});
