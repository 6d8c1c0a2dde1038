// Fetches other versions of Node: conda-forge's build if it can, or else the copy that npm has.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { resolve } from 'node:path';
import { run } from './project.js';

/**
 * The path of a Node binary for Linux, which is kept in build/node/.
 * @param {string} version An exact one.
 * @param {string} architecture As in `process.arch`.
 */
export function nodeBinary(version, architecture) {
  const built = architecture === process.arch ? fromConda(version) : undefined;
  return built ?? fromNpm(version, architecture);
}

/**
 * It gives nothing if micromamba is not installed, or finds no such version.
 * @param {string} version
 */
function fromConda(version) {
  const prefix = resolve(`build/node/conda-${version}`);
  const binary = `${prefix}/bin/node`;
  if (spawnSync(binary, ['--version']).status === 0) return binary;
  rmSync(prefix, { recursive: true, force: true });
  const source = ['--override-channels', '-c', 'conda-forge', `nodejs==${version}`];
  const { status } = spawnSync('micromamba', ['create', '-y', '-q', '-p', prefix, ...source]);
  return status === 0 ? binary : undefined;
}

/**
 * @param {string} version
 * @param {string} architecture
 */
function fromNpm(version, architecture) {
  const name = `node-linux-${architecture}`;
  const binary = resolve(`build/node/${name}-${version}/node`);
  if (existsSync(binary)) return binary;
  const scratch = `${binary}.partial`;
  rmSync(scratch, { recursive: true, force: true });
  mkdirSync(scratch, { recursive: true });
  const fetch = ['pack', `${name}@${version}`, '--loglevel=error', '--pack-destination', scratch];
  run('npm', fetch, `Node ${version} for ${architecture} could not be fetched.`);
  const unpack = ['-xzf', `${scratch}/${name}-${version}.tgz`, '-C', scratch, 'package/bin/node'];
  run('tar', unpack, `Node ${version} for ${architecture} could not be unpacked.`);
  renameSync(`${scratch}/package/bin/node`, binary);
  rmSync(scratch, { recursive: true });
  return binary;
}
