// Installs the npm packages, builds the addon and compiles src/, each only if it is out of date.
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { ARM64_BUILD, requireCrossCompiler } from './arm64.js';
import { withLock } from './lock.js';
import { Failure, filesUnder, findCommand, main, run } from './project.js';

const USAGE = 'Usage: npm run setup -- [--native] [--arm64 | --sanitize=address,undefined|thread]';

/** @typedef {{ isCurrent(): boolean, update(): void }} Step */

/** @param {string} path */
function readIfPresent(path) {
  return existsSync(path) ? readFileSync(path, 'utf8') : undefined;
}

/**
 * The packages that a lock file lists, by folder. The project itself is listed under ''.
 * @param {string} path
 * @returns {Partial<Record<string, { version: string, optional?: boolean }>>}
 */
function lockedPackages(path) {
  /** @type {unknown} */
  const lock = JSON.parse(readIfPresent(path) ?? '{}');
  return /** @type {{ packages?: ReturnType<typeof lockedPackages> }} */ (lock).packages ?? {};
}

/** @type {Step} */
const packages = {
  isCurrent() {
    // npm writes this record last, so an interrupted install does not pass for a whole one.
    const installed = lockedPackages('node_modules/.package-lock.json');
    return Object.entries(lockedPackages('package-lock.json')).every(
      ([folder, wanted]) =>
        folder === '' ||
        wanted?.optional === true ||
        installed[folder]?.version === wanted?.version,
    );
  },
  update() {
    console.error('Installing the npm packages');
    // The build tools are dev dependencies, which NODE_ENV=production would leave out.
    const include = ['--include=dev', '--include=optional'];
    const flags = ['--no-save', '--ignore-scripts', '--no-audit', '--no-fund'];
    // A script inherits the options of the npm that runs it, as in `npm pack --dry-run`.
    const here = ['--no-dry-run', '--no-global'];
    const args = ['install', ...include, ...flags, ...here];
    run('npm', args, 'The npm packages could not be installed.');
  },
};

/**
 * Changes when a file under these paths is added, removed or written.
 * @param {string[]} paths
 */
function fingerprint(paths) {
  const hash = createHash('sha256');
  for (const file of paths.flatMap(filesUnder)) {
    const stats = statSync(file, { throwIfNoEntry: false });
    hash.update(JSON.stringify([file, stats?.size, stats?.mtimeMs]));
  }
  return hash.digest('hex');
}

/**
 * A step that is current while its inputs, settings and output are as its last success left them.
 * @param {{ stamp: string, inputs: string[], settings?: string[], output: string, build: () => void }} recipe
 * @returns {Step}
 */
function buildStep({ stamp, inputs, settings = [], output, build }) {
  const causes = () => [fingerprint([...inputs, 'package-lock.json']), ...settings].join('\n');
  return {
    isCurrent: () => readIfPresent(stamp) === `${causes()}\n${fingerprint([output])}`,
    update() {
      // Taken first, so that a file edited during the build leaves the step out of date.
      const before = causes();
      rmSync(stamp, { force: true });
      build();
      writeFileSync(stamp, `${before}\n${fingerprint([output])}`);
    },
  };
}

function requireBuildTools() {
  const tools = [['cmake'], ['ninja', 'make'], [process.env.CXX ?? 'c++', 'g++', 'clang++']];
  const missing = tools.filter((names) => !findCommand(names)).map((names) => names.join(' or '));
  if (missing.length === 0) return;
  const remedy =
    process.platform === 'darwin'
      ? 'Run:\n  xcode-select --install; brew install cmake'
      : 'On Debian or Ubuntu, run:\n  sudo apt-get install cmake make g++';
  throw new Failure(`The addon needs tools that were not found: ${missing.join('; ')}. ${remedy}`);
}

/** @typedef {{ folder: string, flags: string[], requireTools?: () => void }} Variant */

/**
 * Which build of the addon the options ask for.
 * @param {{ arm64?: boolean, sanitize?: string }} options
 * @returns {Variant}
 */
function variantFor({ arm64, sanitize }) {
  if (arm64 && sanitize) throw new Failure(USAGE);
  if (arm64) {
    const flags = [`--CDCMAKE_TOOLCHAIN_FILE=${resolve('cmake/Arm64Toolchain.cmake')}`];
    return { folder: ARM64_BUILD, flags, requireTools: requireCrossCompiler };
  }
  if (!sanitize) return { folder: 'build', flags: [] };
  const folder = `build/sanitize-${sanitize.replaceAll(',', '-')}`;
  return { folder, flags: [`--CDNYSTROM_SANITIZE=${sanitize}`] };
}

/** @param {Variant} variant */
function addon({ folder, flags, requireTools }) {
  const settings = [
    `--CDNYSTROM_WERROR=${process.env.NYSTROM_WERROR === '1' ? 'ON' : 'OFF'}`,
    ...flags,
  ];
  /** @param {string[]} args */
  const cmakeJs = (...args) => {
    const program = 'node_modules/cmake-js/bin/cmake-js';
    const common = ['--out', folder, '--log-level', 'error'];
    run(process.execPath, [program, ...args, ...common], 'The addon could not be built.');
  };
  return buildStep({
    stamp: `${folder}/addon.stamp`,
    inputs: ['CMakeLists.txt', 'cmake', 'native'],
    settings: [process.cwd(), ...settings],
    output: `${folder}/Release/nystrom.node`,
    build() {
      console.error(`Building the addon${folder === 'build' ? '' : ` in ${folder}`}`);
      requireBuildTools();
      requireTools?.();
      // A prebuild is a copy of the ordinary build, and must not outlive it.
      if (folder === 'build') rmSync('prebuilds', { recursive: true, force: true });
      // CMake refuses a cache that was made before the project was moved or copied.
      const cache = `${folder}/CMakeCache.txt`;
      const home = `CMAKE_HOME_DIRECTORY:INTERNAL=${process.cwd()}\n`;
      if (readIfPresent(cache)?.includes(home) === false) rmSync(cache);
      cmakeJs('configure', ...settings);
      cmakeJs('build', '--parallel', String(availableParallelism()));
    },
  });
}

const facade = buildStep({
  stamp: 'build/dist.stamp',
  inputs: ['binding.d.ts', 'src', 'tsconfig.json', 'tsconfig.build.json'],
  output: 'dist',
  build() {
    console.error('Compiling the TypeScript');
    // tsc leaves the output of a deleted source behind.
    for (const file of filesUnder('dist')) {
      const source = file.replace(/^dist/, 'src').replace(/\.(?:d\.)?(c?)[jt]s$/, '.$1ts');
      if (!existsSync(source)) rmSync(file);
    }
    const args = ['node_modules/typescript/bin/tsc', '--project', 'tsconfig.build.json'];
    run(process.execPath, args, 'The TypeScript could not be compiled.');
  },
});

function readOptions() {
  try {
    return parseArgs({
      options: {
        native: { type: 'boolean' },
        arm64: { type: 'boolean' },
        sanitize: { type: 'string' },
      },
    }).values;
  } catch (error) {
    throw new Failure(`${/** @type {Error} */ (error).message}\n${USAGE}`);
  }
}

await main(async () => {
  const { native = false, ...options } = readOptions();
  const steps = [packages, addon(variantFor(options)), ...(native ? [] : [facade])];
  if (steps.every((step) => step.isCurrent())) return;
  await withLock('build/setup.lock', () => {
    for (const step of steps) if (!step.isCurrent()) step.update();
  });
});
