// Building for arm64 on x86-64, and running the result under QEMU.
import { mkdirSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { nodeBinary } from './node-binary.js';
import { Failure, findCommand, run } from './project.js';

/** Laid out as the project is, so that copies of the tests there find the arm64 addon. */
export const ARM64_ROOT = 'build/arm64';
export const ARM64_BUILD = `${ARM64_ROOT}/build`;

/**
 * @param {string} command
 * @param {string} debian The package that has it.
 */
function requireCommand(command, debian) {
  if (findCommand([command])) return;
  throw new Failure(`${command} was not found. On Debian, run:\n  sudo apt-get install ${debian}`);
}

export function requireCrossCompiler() {
  requireCommand('aarch64-linux-gnu-g++', 'g++-aarch64-linux-gnu');
}

/** Brings the addon in `ARM64_BUILD` up to date. */
export function buildForArm64() {
  const args = ['scripts/setup.js', '--native', '--arm64'];
  run(process.execPath, args, 'There is no addon for arm64.');
}

/**
 * Gives the path of a program that runs this version of Node for arm64.
 * @param {string} cpu As QEMU names it. The default is common in servers.
 */
export function emulatedNode(cpu = 'neoverse-n1') {
  requireCrossCompiler(); // whose libraries Node runs on
  requireCommand('qemu-aarch64', 'qemu-user');
  const binary = nodeBinary(process.versions.node, 'arm64');
  const command = `qemu-aarch64 -cpu ${cpu} -L /usr/aarch64-linux-gnu '${binary}'`;
  const program = resolve(ARM64_ROOT, `node-${cpu}`);
  mkdirSync(ARM64_ROOT, { recursive: true });
  writeFileSync(program, `#!/bin/sh\nexec ${command} "$@"\n`, { mode: 0o755 });
  return program;
}
