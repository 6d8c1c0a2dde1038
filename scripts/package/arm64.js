// Tries the tarball of `npm run pack:all` in a Node for arm64, under QEMU.
import { join } from 'node:path';
import { ARM64_BUILD, emulatedNode } from '../arm64.js';
import { check } from './check.js';
import { Consumer } from './consumer.js';
import { installTarball } from './tarball.js';

/** @param {string} scratch */
export function checkArm64(scratch) {
  const node = emulatedNode();
  const user = new Consumer(join(scratch, 'arm64'), ['node', 'npm', 'sh', 'qemu-aarch64']);
  const builds = { x64: 'build', arm64: ARM64_BUILD };
  if (!installTarball(user, ['npm', 'run', 'pack:all'], builds)) return;

  check('on arm64 it fits a model, and maps no library but the runtimes', () =>
    user.run(node, 'fit.mjs'),
  );
  check('it does so on Armv8.0 too', () => user.run(emulatedNode('cortex-a72'), 'fit.mjs'));
  check('on x64 it fits, saves and loads models of many kinds', () =>
    user.run('node', 'exchange.mjs', '--save', '--load=x64'),
  );
  check('on arm64 it does the same, and loads those of x64', () =>
    user.run(node, 'exchange.mjs', '--save', '--load=arm64', '--load=x64'),
  );
  check('on x64 it loads those of arm64', () => user.run('node', 'exchange.mjs', '--load=arm64'));
}
