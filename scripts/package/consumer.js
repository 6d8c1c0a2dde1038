// A user's project in an empty folder, and the commands that the checks run there.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Failure } from '../project.js';

/** Settings of this machine that could stand in for something that the package lacks. */
const CRUTCHES = /^(NYSTROM_(BACKEND|ARM64)|NODE_PATH|NODE_OPTIONS|LD_LIBRARY_PATH|LD_PRELOAD)$/;
const ENVIRONMENT = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !CRUTCHES.test(name)),
);

/**
 * The standard output of a command that must succeed.
 * @param {string[]} words
 * @param {{ cwd?: string, path?: string }} [options]
 */
export function outputOf([command, ...args], { cwd, path = process.env.PATH } = {}) {
  const env = { ...ENVIRONMENT, PATH: path };
  const result = spawnSync(command, args, { cwd, env, encoding: 'utf8', maxBuffer: Infinity });
  if (result.status === 0) return result.stdout;
  const output = result.error?.message ?? `${result.stdout}${result.stderr}`;
  throw new Failure(`${[command, ...args].join(' ')} failed:\n${output}`);
}

export class Consumer {
  /**
   * @param {string} folder
   * @param {string[]} [commands] If given, all that its PATH holds.
   */
  constructor(folder, commands) {
    this.folder = folder;
    this.installed = join(folder, 'node_modules/nystrom');
    this.path = commands ? join(folder, 'bin') : process.env.PATH;
    mkdirSync(join(folder, 'bin'), { recursive: true });
    for (const command of commands ?? []) {
      const target = outputOf(['sh', '-c', `command -v ${command}`]).trim();
      symlinkSync(target, join(folder, 'bin', command));
    }
    this.write('package.json', '{ "private": true }');
    cpSync('scripts/package/programs', folder, { recursive: true });
  }

  /**
   * @param {string} name
   * @param {string} text
   */
  write(name, text) {
    writeFileSync(join(this.folder, name), text);
  }

  /** @param {string[]} words */
  run(...words) {
    return outputOf(words, { cwd: this.folder, path: this.path });
  }

  /** @param {string[]} args */
  install(...args) {
    this.run('npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args);
  }
}
