// Runs the tests of buffers, workers and loading on other versions of Node, with the one addon.
// Arguments are exact versions, in place of the usual ones.
import { nodeBinary } from './node-binary.js';
import { main, run } from './project.js';

/** Node 24.24 is the one that aborted when borrowed WebAssembly memory grew. */
const VERSIONS = ['22.22.3', '24.24.0'];
const TESTS = [
  'backends/loading',
  'backends/switching',
  'core/run',
  'hard-cases/aliasing',
  'native/arguments',
  'native/jobs',
  'native/lifetime',
  'native/stores',
  'production/buffers',
  'production/life',
].map((name) => `test/${name}.test.ts`);

await main(() => {
  const given = process.argv.slice(2);
  for (const version of given.length > 0 ? given : VERSIONS) {
    console.error(`Node ${version}`);
    const args = ['node_modules/vitest/vitest.mjs', 'run', ...TESTS];
    run(nodeBinary(version, process.arch), args, `The tests failed on Node ${version}.`);
  }
  return Promise.resolve();
});
