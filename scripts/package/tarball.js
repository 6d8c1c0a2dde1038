// Packing the tarball, installing it, and what each prebuild in it must be.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { check } from './check.js';
import { outputOf } from './consumer.js';

/** @import { Consumer } from './consumer.js' */

const MAX_BYTES_PER_PREBUILD = 15e6;
/** docs/installing.md promises this. */
const MAX_GLIBC_MINOR = 34;

/**
 * Packs the package, installs it for a user, and gives the tarball's path if all that works.
 * @param {Consumer} user
 * @param {string[]} command
 * @param {Record<string, string>} builds The folder of each architecture's build.
 */
export function installTarball(user, command, builds) {
  const destination = join(user.folder, 'packed');
  const tarball = () => join(destination, readdirSync(destination)[0]);
  const limit = MAX_BYTES_PER_PREBUILD * Object.keys(builds).length;
  mkdirSync(destination);

  check(`${command.join(' ')} makes a tarball under ${limit / 1e6} MB`, () => {
    const separator = command.includes('run') ? ['--'] : [];
    outputOf([...command, ...separator, '--pack-destination', destination]);
    const { size } = statSync(tarball());
    assert.ok(size < limit, `It has ${size} bytes.`);
    return `${(size / 1e6).toFixed(1)} MB`;
  });
  if (readdirSync(destination).length === 0) return undefined;
  const installed = check('it installs with no compiler, and has no install script', () => {
    user.install('--ignore-scripts', tarball());
    const lock = readFileSync(join(user.folder, 'package-lock.json'), 'utf8');
    assert.ok(!lock.includes('hasInstallScript'), 'It or a dependency has an install script.');
  });
  if (!installed) return undefined;

  const platforms = Object.keys(builds)
    .map((architecture) => `linux-${architecture}`)
    .sort();
  check(`it has prebuilds for just ${platforms.join(' and ')}`, () => {
    assert.deepEqual(readdirSync(join(user.installed, 'prebuilds')).sort(), platforms);
  });
  for (const [architecture, build] of Object.entries(builds)) {
    checkPrebuild(user, architecture, build);
  }
  return tarball();
}

/**
 * @param {Consumer} user
 * @param {string} architecture
 * @param {string} build
 */
function checkPrebuild(user, architecture, build) {
  const folder = join(user.installed, `prebuilds/linux-${architecture}`);
  const addon = join(folder, 'nystrom.glibc.node');

  check(`the prebuild for ${architecture} is the current build, stripped`, () => {
    /** @param {string} file */
    const buildId = (file) => /Build ID: (\w+)/.exec(outputOf(['readelf', '-n', file]))?.[1];
    assert.equal(buildId(addon), buildId(`${build}/Release/nystrom.node`) ?? 'a build id');
    assert.doesNotMatch(outputOf(['readelf', '--sections', addon]), /\.symtab/);
  });

  check(`it needs only libgcc and glibc 2.${MAX_GLIBC_MINOR}`, () => {
    const headers = outputOf(['readelf', '--dynamic', '--version-info', addon]);
    const needed = headers.match(/(?<=Shared library: \[).*(?=\])/g) ?? assert.fail(headers);
    for (const library of needed) assert.match(library, /^(libc|libm|libgcc_s|ld-linux.*)\.so/);
    const minor = Math.max(...(headers.match(/(?<=GLIBC_2\.)\d+/g) ?? [NaN]).map(Number));
    assert.ok(minor <= MAX_GLIBC_MINOR, `It needs glibc 2.${minor}.`);
  });

  check('it comes with the notices of its libraries', () => {
    const notices = readFileSync(join(folder, 'NOTICES.txt'), 'utf8');
    const holders = ['OpenBLAS Project', 'Tennessee', 'Intel Corp', 'Node.js API'];
    for (const holder of holders) assert.ok(notices.includes(holder), `${holder} is missing.`);
  });
}
