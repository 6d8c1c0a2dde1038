// Runs tests of the addon under AddressSanitizer and UBSan, and its pool under ThreadSanitizer.
// Arguments go to Vitest, in place of the usual files.
import { execFileSync, spawnSync } from 'node:child_process';
import { delimiter, resolve } from 'node:path';
import { main, run } from './project.js';

const FOLDER = 'build/sanitize-address-undefined';
const COMPILER = process.env.CXX ?? 'c++';
/** A level that the machine lacks is skipped. The other files run at the widest that it has. */
const LEVELS = ['baseline', 'avx2', 'avx512'];
const TESTS = [...LEVELS, 'arguments', 'fuzz', 'primitives', 'slices', 'stores'];

function buildAddon() {
  // Libraries that the ordinary build has unpacked need not be fetched again.
  const prefixes = [process.env.CMAKE_PREFIX_PATH ?? [], resolve('build/libraries/usr')];
  process.env.CMAKE_PREFIX_PATH = prefixes.flat().join(delimiter);
  const args = ['scripts/setup.js', '--native', '--sanitize=address,undefined'];
  run(process.execPath, args, 'The addon could not be built with sanitizers.');
}

function checkPool() {
  const program = `${FOLDER}/pool-stress`;
  const sources = [
    'test/native/pool-stress.cc',
    'native/runtime/pool.cc',
    'native/runtime/gate.cc',
  ];
  const flags = ['-std=c++20', '-O1', '-g1', '-fsanitize=thread', '-pthread', '-Inative'];
  run(COMPILER, [...flags, ...sources, '-o', program], 'The test of the pool could not be built.');
  // ThreadSanitizer cannot start where mappings have 32 random bits, as on recent kernels. So turn
  // that off, unless a container forbids it.
  const failure = 'The pool failed under ThreadSanitizer.';
  if (spawnSync('setarch', ['-R', 'true']).status === 0) run('setarch', ['-R', program], failure);
  else run(program, [], failure);
}

function checkAddon() {
  // Node is not built with a sanitizer, so the run-time library must be loaded before it.
  const libraries = ['libasan.so', 'libstdc++.so'].map((name) =>
    execFileSync(COMPILER, [`-print-file-name=${name}`], { encoding: 'utf8' }).trim(),
  );
  Object.assign(process.env, {
    LD_PRELOAD: libraries.join(' '),
    ASAN_OPTIONS: 'detect_leaks=0',
    NYSTROM_TEST_ADDON: resolve(FOLDER, 'Release/nystrom.node'),
  });
  const given = process.argv.slice(2);
  const files = given.length > 0 ? given : TESTS.map((name) => `test/native/${name}.test.ts`);
  const args = ['node_modules/vitest/vitest.mjs', 'run', '--project=native', '--maxWorkers=2'];
  run(process.execPath, [...args, ...files], 'The tests failed under AddressSanitizer and UBSan.');
}

await main(() => {
  buildAddon();
  checkPool();
  checkAddon();
  return Promise.resolve();
});
