// Cross-compiles the addon for arm64 and runs the tests of its primitives in an emulated Node.
// Arguments go to Vitest. It is too slow for CI: run it after a change to the vector code.
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { ARM64_ROOT, buildForArm64, emulatedNode } from './arm64.js';
import { main, run } from './project.js';

const TESTS = ['baseline', 'primitives', 'arguments'].map((name) => `test/native/${name}.test.ts`);

/** @param {string} node */
function runTests(node) {
  for (const name of ['src', 'test']) {
    rmSync(`${ARM64_ROOT}/${name}`, { recursive: true, force: true });
    cpSync(name, `${ARM64_ROOT}/${name}`, { recursive: true });
  }
  // Vitest itself runs natively, and forks its workers from `process.execPath`.
  const configuration = `import usual from '../../vitest.config.js';
    process.execPath = ${JSON.stringify(node)};
    const { projects, execArgv, ...test } = usual.test;
    const include = ${JSON.stringify(TESTS)};
    export default { ...usual, test: { ...test, include, testTimeout: 1_800_000 } };`;
  writeFileSync(`${ARM64_ROOT}/vitest.config.js`, configuration);
  const args = ['node_modules/vitest/vitest.mjs', 'run', '--root', ARM64_ROOT];
  run(process.execPath, [...args, ...process.argv.slice(2)], 'The tests failed on arm64.');
}

await main(async () => {
  const node = emulatedNode();
  buildForArm64();
  runTests(node);
});
