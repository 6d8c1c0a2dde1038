// Turns the addon that set-up has just built into prebuilds/, which the package ships. npm runs
// this as `prepare`: before it packs or publishes, and when it installs from a git repository.
// NYSTROM_ARM64=1 adds a cross-compiled one.
import { cpSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { ARM64_BUILD, buildForArm64 } from './arm64.js';
import { withLock } from './lock.js';
import { collectNotices } from './notices.js';
import { Failure, main, run } from './project.js';

/** prebuildify strips and moves the file that it finds, so it works on a copy. */
const STAGE = 'build/prebuild';

/** @typedef {{ architecture: string, build: string, strip: string }} Target */
/** @type {Target} */
const HOST = { architecture: process.arch, build: 'build', strip: 'strip' };
/** @type {Target} */
const ARM64 = { architecture: 'arm64', build: ARM64_BUILD, strip: 'aarch64-linux-gnu-strip' };

/** An install from git stays on its machine, and may lean on that machine's libraries. */
const isForOthers = ['pack', 'publish'].includes(process.env.npm_command ?? '');

/** @param {Target} target */
function stage({ architecture, build, strip }) {
  const { text, obstacles } = collectNotices(build);
  if (isForOthers && obstacles.length > 0) {
    throw new Failure(
      `The addon for ${architecture} cannot be packed for other machines:\n` +
        `  ${obstacles.join('\n  ')}\n` +
        'Pack on Debian or Ubuntu, where the libraries are linked statically.',
    );
  }

  cpSync(`${build}/Release/nystrom.node`, `${STAGE}/build/Release/nystrom.node`);
  const args = [
    ...['node_modules/prebuildify/bin.js', '--cwd', STAGE, '--cache', STAGE],
    ...['--name', 'nystrom', '--napi', '--tag-libc', '--arch', architecture],
    ...['--strip', '--strip-bin', strip],
    // CMake has done the work for which prebuildify would call node-gyp.
    '--node-gyp=true',
  ];
  run(process.execPath, args, `The prebuild for ${architecture} could not be made.`);
  writeFileSync(`${STAGE}/prebuilds/${process.platform}-${architecture}/NOTICES.txt`, text);
}

await main(async () => {
  const withArm64 = process.env.NYSTROM_ARM64 === '1';
  if (withArm64 && `${process.platform}-${process.arch}` !== 'linux-x64') {
    throw new Failure(
      'Both prebuilds are made on Linux x86-64. `npm pack` packs for this machine.',
    );
  }
  if (withArm64) buildForArm64();
  await withLock('build/setup.lock', () => {
    for (const folder of ['prebuilds', STAGE]) rmSync(folder, { recursive: true, force: true });
    (withArm64 ? [HOST, ARM64] : [HOST]).forEach(stage);
    renameSync(`${STAGE}/prebuilds`, 'prebuilds');
  });
});
