/** `nystrom/ml/register` in fresh processes, with the built package installed in a project. */
import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { expectClose } from './support.js';

const REGISTER = 'nystrom/ml/register';

const root = fileURLToPath(new URL('../..', import.meta.url));
const project = mkdtempSync(join(tmpdir(), 'nystrom-preload-'));
afterAll(() => rmSync(project, { recursive: true }));

function write(path, text) {
  mkdirSync(dirname(join(project, path)), { recursive: true });
  writeFileSync(join(project, path), text);
  return path;
}

function link(target, path) {
  mkdirSync(dirname(join(project, path)), { recursive: true });
  symlinkSync(target, join(project, path));
}

function installNystrom(name, { hasAddon }) {
  for (const part of ['package.json', 'dist']) {
    cpSync(join(root, part), join(project, 'node_modules', name, part), { recursive: true });
  }
  if (hasAddon) link(join(root, 'build'), `node_modules/${name}/build`);
}

/** A copy of its own, of one of the installed versions, which may claim to be another. */
function installMlMatrix(source, path, version) {
  for (const file of ['matrix.js', 'package.json']) {
    cpSync(join(root, 'node_modules', source, file), join(project, path, file));
  }
  const manifest = { name: 'ml-matrix', version, main: 'matrix.js' };
  if (version) write(`${path}/package.json`, JSON.stringify(manifest));
}

beforeAll(() => {
  for (const name of readdirSync(join(root, 'node_modules'))) {
    if (/^(ml-|is-any-array$|node-gyp-build$)/.test(name)) {
      link(join(root, 'node_modules', name), `node_modules/${name}`);
    }
  }
  installNystrom('nystrom', { hasAddon: true });
  installNystrom('bare-nystrom', { hasAddon: false });
  cpSync(join(root, 'test/ml/programs/packages'), project, { recursive: true });
  write(
    'probe.cjs',
    `// Whether a product and a decomposition are native, of the caller's class, and right.
    module.exports = ({ Matrix, LU }, n = 40) => {
      const a = Matrix.ones(n, n).add(Matrix.eye(n));
      const made = [a.mmul(a), new LU(a).LU];
      if (!made.every((m) => m instanceof Matrix) || made[0].get(0, 0) !== n + 3) return 'wrong';
      return made.map(({ data }) => (data[0].buffer === data[1].buffer ? 'native' : 'js')).join();
    };`,
  );
});

/** `backend` is NYSTROM_BACKEND. Naming the native one spares a test the wait for a large call. */
async function run(args, backend = 'native') {
  const env = { ...process.env, NYSTROM_BACKEND: backend };
  const options = { cwd: project, env, timeout: 60_000 };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, args, options);
  const warnings = stderr.split('\n').filter((line) => line.includes('NYSTROM_'));
  // Some versions of Node warn when a program requires an ES module.
  if (warnings.length === 0 && !stderr.includes('ExperimentalWarning')) expect(stderr).toBe('');
  return { printed: stdout.trim(), warnings };
}

let count = 0;
const commonJs = (text) =>
  write(`${count++}.cjs`, `const probe = require('./probe.cjs');\n${text}`);
const esm = (text) => write(`${count++}.mjs`, `import probe from './probe.cjs';\n${text}`);
const NATIVE = 'native,native';
const quietly = (printed) => ({ printed, warnings: [] });

describe.each(['main.cjs', 'main.mjs'])('five packages, in %s', (program) => {
  let expected;
  beforeAll(async () => {
    expected = JSON.parse((await run([program])).printed);
    expect(Object.values(expected.native)).not.toContain(true);
  });

  const first = () =>
    program.endsWith('.cjs')
      ? commonJs(`require('${REGISTER}'); require('./${program}');`)
      : esm(`import '${REGISTER}'; import './${program}';`);

  it.each([
    ['--require', () => ['--require', REGISTER, program]],
    ['--import', () => ['--import', REGISTER, program]],
    ['a first import', () => [first()]],
  ])('give the same answers after %s', async (_, args) => {
    const { printed, warnings } = await run(args());
    const { answers, native, isOwn } = JSON.parse(printed);
    expect(Object.values(native)).not.toContain(false);
    expect({ isOwn, warnings }).toEqual({ isOwn: true, warnings: [] });
    for (const [name, answer] of Object.entries(expected.answers)) {
      expectClose(answers[name], answer, 1e-9, name);
    }
    // Only native arithmetic changes the last digits.
    for (const name of ['fcnnls', 'levenbergMarquardt']) {
      expect(answers[name]).not.toEqual(expected.answers[name]);
    }
  });
});

describe('registering', () => {
  it.each([
    ['an import', esm, `import * as ml from 'ml-matrix'; import '${REGISTER}';`],
    [
      'nystrom/ml',
      esm,
      `import 'nystrom/ml'; import '${REGISTER}'; import * as ml from 'ml-matrix';`,
    ],
    ['a require', commonJs, `const ml = { ...require('ml-matrix') }; require('${REGISTER}');`],
  ])('after %s says that it is late, and what it could still do', async (_, kind, text) => {
    expect(await run([kind(`${text} console.log(probe(ml));`)])).toEqual({
      printed: 'native,js',
      warnings: [expect.stringMatching(/NYSTROM_ML_LATE.*after ml-matrix 6.*--require/)],
    });
  });

  it('twice, and from two copies of the package, is as once', async () => {
    const program = esm(`import '${REGISTER}'; import * as ml from 'ml-matrix';
      import 'bare-${REGISTER}'; console.log(probe(ml));`);
    expect(await run(['--require', REGISTER, '--import', REGISTER, program])).toEqual(
      quietly(NATIVE),
    );
  });

  it('reaches worker threads', async () => {
    const worker = commonJs(`console.log(probe(require('ml-matrix')));`);
    const main = commonJs(`new (require('node:worker_threads').Worker)('./${worker}');`);
    expect(await run(['--require', REGISTER, main])).toEqual(quietly(NATIVE));
  });

  it('leaves the drop-in working, with classes that agree on instanceof', async () => {
    const program = esm(`import '${REGISTER}';
      import * as dropIn from 'nystrom/ml'; import * as ml from 'ml-matrix';
      console.log(probe(dropIn), new dropIn.LU([[1]]) instanceof ml.LU, new ml.LU([[1]]) instanceof dropIn.LU);`);
    expect(await run([program])).toEqual(quietly(`${NATIVE} true true`));
  });

  it('says so where Node did not load it, as in a bundle', async () => {
    const program = commonJs(`const file = require.resolve('${REGISTER}');
      const body = require('node:fs').readFileSync(file, 'utf8');
      new Function('module', 'exports', 'require', body)({}, {}, require('node:module').createRequire(file));
      console.log('load' in {});`);
    expect(await run([program])).toEqual({
      printed: 'false',
      warnings: [expect.stringMatching(/NYSTROM_ML_UNAVAILABLE.*bundled/)],
    });
  });
});

describe('several copies', () => {
  it('are native wherever they lie, and another major is left alone', async () => {
    const store = 'node_modules/.pnpm/ml-matrix@6.10.4/node_modules/ml-matrix';
    installMlMatrix('ml-matrix-6.10', store);
    link(join(project, store), 'node_modules/linked/node_modules/ml-matrix');
    installMlMatrix('ml-matrix', 'node_modules/nested/node_modules/ml-matrix');
    installMlMatrix('ml-matrix', 'node_modules/later/node_modules/ml-matrix', '7.0.0');
    for (const name of ['linked', 'nested', 'later']) {
      write(`node_modules/${name}/index.js`, "module.exports = require('ml-matrix');");
    }
    write('matrix.js', 'exports.Matrix = "not ml-matrix";');
    const program = commonJs(`require('./matrix.js');
      const copies = ['ml-matrix', 'ml-matrix-6.10', 'linked', 'nested', 'later'].map(require);
      console.log(new Set(copies.map(({ Matrix }) => Matrix)).size, ...copies.map((ml) => probe(ml)));`);
    expect(await run(['--require', REGISTER, program])).toEqual({
      printed: `5 ${NATIVE} ${NATIVE} ${NATIVE} ${NATIVE} js,js`,
      warnings: [expect.stringMatching(/NYSTROM_ML_UNKNOWN.*ml-matrix 7\.0\.0 in .*later/)],
    });
  });

  it('include a version with no ES entry, when it is imported', async () => {
    const program = esm(`import { Matrix, LU } from 'ml-matrix-6.10';
      console.log(probe({ Matrix, LU }));`);
    expect(await run(['--import', REGISTER, program])).toEqual(quietly(NATIVE));
  });
});

describe('the addon', () => {
  const preloaded = (text, backend, entry = REGISTER) =>
    run(['--require', entry, commonJs(`const ml = require('ml-matrix'); ${text}`)], backend);

  it('waits for a call that repays its loading', async () => {
    const text = `const isLoaded = () => Object.keys(require.cache).some((file) => file.endsWith('.node'));
      console.log(probe(ml), isLoaded(), probe(ml, 400), isLoaded(), probe(ml));`;
    expect(await preloaded(text, '')).toEqual(quietly(`js,js false ${NATIVE} true ${NATIVE}`));
  });

  it('or for many calls that would have', async () => {
    const text = `const a = ml.Matrix.ones(300, 300);
      for (let k = 0; k < 5; k++) a.mmul(a);
      console.log(probe(ml));`;
    expect(await preloaded(text, '')).toEqual(quietly(NATIVE));
  });

  it('loads although an import of nystrom is under way', async () => {
    const early = commonJs(`probe(require('ml-matrix'));`);
    const program = esm(`import './${early}'; import 'nystrom'; import * as ml from 'ml-matrix';
      import { setTimeout } from 'node:timers/promises';
      while (probe(ml) !== '${NATIVE}') await setTimeout(10);`);
    expect(await run(['--require', REGISTER, program])).toEqual(quietly(''));
  });

  it('may be missing, which is said once', async () => {
    expect(
      await preloaded('console.log(probe(ml), probe(ml));', 'native', `bare-${REGISTER}`),
    ).toEqual({
      printed: 'js,js js,js',
      warnings: [expect.stringMatching(/NYSTROM_ML_UNAVAILABLE.*did not load/)],
    });
  });

  it.each([
    ['the variable', 'js', ''],
    ['configure', 'native', "probe(ml); require('nystrom').configure({ backend: 'js' });"],
  ])(
    'is spared by %s, and the JavaScript backend does not call itself',
    async (_, backend, text) => {
      const use = `const { determinant, SVD, EVD } = require('nystrom/ml');
      const a = ml.Matrix.ones(40, 40).add(ml.Matrix.eye(40));
      const numbers = [determinant(a), new SVD(a).norm2, new EVD(a).realEigenvalues[39]];
      console.log(probe(ml), numbers.map((x) => x.toFixed(9)).join());`;
      expect(await preloaded(text + use, backend)).toEqual(
        quietly(`js,js ${Array(3).fill('41.000000000').join()}`),
      );
    },
  );
});
