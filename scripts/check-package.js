// Installs the package as its users do, in empty folders outside the checkout, and tries it there.
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkArm64 } from './package/arm64.js';
import { check } from './package/check.js';
import { Consumer, outputOf } from './package/consumer.js';
import { installTarball } from './package/tarball.js';
import { Failure, main } from './project.js';

/** @typedef {{ exports: object }} Manifest */
/** @type {(text: string) => Manifest} */
const parseManifest = JSON.parse;
const manifest = parseManifest(readFileSync('package.json', 'utf8'));
/** It exports nothing, and must come before the rest. */
const PRELOAD = 'nystrom/ml/register';
const entries = Object.keys(manifest.exports)
  .filter((path) => !path.endsWith('.json'))
  .map((path) => `nystrom${path.slice(1)}`)
  .filter((entry) => entry !== PRELOAD);

/** @param {Consumer} user */
function checkUse(user) {
  check('it fits a model, and maps no library but the runtimes', () => user.run('node', 'fit.mjs'));

  check('every entry point loads by require and by import', () => {
    user.run('node', 'entries.mjs', ...entries);
    return entries.join(', ');
  });

  check('the preload makes ml-matrix native, by --require and by --import', () => {
    for (const flag of ['--require', '--import']) user.run('node', flag, PRELOAD, 'preloaded.mjs');
  });

  if (!entries.includes('nystrom/cluster')) return;
  check('nystrom/cluster asks for its optional peers', () => {
    assert.ok(!existsSync(join(user.folder, 'node_modules/bullmq')), 'bullmq was installed.');
    const program = `import { connect } from 'nystrom/cluster';
      const connection = { path: ${JSON.stringify(join(user.folder, 'redis.sock'))} };
      await connect({ connection }).catch((error) => console.log(error.code, error.message));`;
    const output = user.run('node', '--input-type=module', '--eval', program);
    assert.match(output, /^CLUSTER_FAILED .*bullmq/is);
  });
}

/** @param {Consumer} user */
function checkCommand(user) {
  check('npx nystrom goes from a file to predictions', () => {
    // --no keeps npx from fetching a package when the command is missing.
    const nystrom = ['npx', '--no', '--', 'nystrom'];
    const rows = Array.from({ length: 400 }, (_, i) => `${i / 100},${Math.sin(i / 100)}`);
    user.write('sine.csv', ['t,y', ...rows].join('\n'));
    user.write('new.csv', 't\n1.5\n');
    user.run(...nystrom, 'fit', 'sine.csv', '--target', 'y', '--out', 'sine.safetensors');
    const output = user.run(...nystrom, 'predict', 'sine.safetensors', 'new.csv');
    const predicted = Number(output.trim().split('\n').at(-1));
    assert.ok(Math.abs(predicted - Math.sin(1.5)) < 0.02, `sin 1.5 is not ${output}`);
  });
}

/** @param {Consumer} user */
function checkBundle(user) {
  check('a minified bundle runs on the JavaScript backend', () => {
    const program = `import { configure } from 'nystrom';
      import { svd } from 'nystrom/linalg';
      configure({ backend: 'js' });
      console.log(svd([[3, 4]]).s[0].toFixed(9));`;
    user.write('app.mjs', program);
    const flags = ['--bundle', '--minify', '--platform=node', '--outfile=../bundle.cjs'];
    outputOf([resolve('node_modules/.bin/esbuild'), 'app.mjs', ...flags], { cwd: user.folder });
    assert.equal(Number(user.run('node', '../bundle.cjs')), 5);
  });
}

/**
 * @param {Consumer} user
 * @param {string} tarball
 */
function checkTypes(user, tarball) {
  /** @param {string[]} words */
  const tool = (...[name, ...args]) =>
    void outputOf([resolve('node_modules/.bin', name), ...args], { cwd: user.folder });

  check('publint finds nothing', () => tool('publint', 'run', '--strict', tarball));

  // That rule predates the `require` of ES modules, which Node has from 20.19.
  check('are-the-types-wrong finds nothing', () =>
    tool('attw', tarball, '--no-definitely-typed', '--ignore-rules', 'cjs-resolves-to-esm'),
  );

  const program = [
    `import '${PRELOAD}';`,
    ...entries.map((entry, i) => `export * as entry${i} from '${entry}';`),
    "import { Matrix, type Ridge } from 'nystrom';",
    '// A library can name in its own declarations what ours give it.',
    'export const predict = (model: Ridge) => model.predict([[1]]);',
    'export const rows: number = new Matrix(2, 3).rows;',
    '// @ts-expect-error: the types have not decayed to `any`.',
    "new Matrix('2', 3);",
  ].join('\n');
  const files = ['types.mts', 'types.cts'];
  for (const file of files) user.write(file, program);
  const compilerOptions = {
    ...{ strict: true, exactOptionalPropertyTypes: true, skipLibCheck: false, noEmit: true },
    ...{ module: 'NodeNext', declaration: true },
  };
  user.write('tsconfig.json', JSON.stringify({ compilerOptions, files }));
  check('a strict program compiles without @types/node, declarations included', () => tool('tsc'));
}

/** @param {string} scratch */
function checkTarball(scratch) {
  const user = new Consumer(join(scratch, 'tarball'), ['node', 'npm', 'npx', 'sh']);
  const tarball = installTarball(user, ['npm', 'pack'], { [process.arch]: 'build' });
  if (!tarball) return;
  checkUse(user);
  checkCommand(user);
  checkBundle(user);
  checkTypes(user, tarball);
}

/** @param {string} scratch */
function checkGit(scratch) {
  const user = new Consumer(join(scratch, 'git'));
  const url = `git+${pathToFileURL('.').href}`;
  if (check('the last commit builds and installs from git', () => user.install(url))) {
    checkUse(user);
  }
}

await main(async () => {
  const routes = new Map(
    Object.entries({ tarball: checkTarball, git: checkGit, arm64: checkArm64 }),
  );
  const names = process.argv.length > 2 ? process.argv.slice(2) : ['tarball', 'git'];
  if (!names.every((name) => routes.has(name))) {
    throw new Failure('Usage: npm run check:package -- [tarball] [git] [arm64]');
  }
  if (process.platform !== 'linux') throw new Failure('These checks need Linux.');
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'nystrom-package-')));
  try {
    for (const name of names) routes.get(name)?.(scratch);
  } finally {
    rmSync(scratch, { recursive: true });
  }
});
