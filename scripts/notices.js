// The licence notices of what is compiled into the addon, from the packages that the build used.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** Debian builds LAPACK into OpenBLAS's archive, from the source that LAPACKE comes from. */
const LIBRARIES = [
  { name: 'OpenBLAS', variable: 'NYSTROM_OPENBLAS', debian: 'libopenblas-pthread-dev' },
  { name: 'LAPACK and LAPACKE', variable: 'NYSTROM_LAPACKE', debian: 'liblapacke-dev' },
];
const NPM_PACKAGES = ['node-addon-api/LICENSE.md', 'node-api-headers/LICENSE'];

const PREFACE = `The addon in this folder contains the following software, under these licences.
It also contains parts of GCC's libstdc++ and libgcc, under the GCC Runtime Library Exception.
`;

/**
 * Where the build found a library, or '' if it did without.
 * @param {string} build
 * @param {string} variable
 */
function foundAt(build, variable) {
  const cache = readFileSync(join(build, 'CMakeCache.txt'), 'utf8');
  return new RegExp(`^${variable}:\\w+=(/.*)$`, 'm').exec(cache)?.[1] ?? '';
}

/**
 * The copyright file of the Debian package that holds a path, installed or only unpacked.
 * @param {string} path
 * @param {string} debian
 */
function copyrightFile(path, debian) {
  const prefix = /^(.*\/usr)\/(lib\/|include$)/.exec(path)?.[1];
  const file = prefix && join(prefix, 'share/doc', debian, 'copyright');
  return file && existsSync(file) ? file : undefined;
}

/**
 * The text of the notices, and the reasons, if any, why the addon is not fit to hand on.
 * @param {string} build The folder in which CMake built it.
 */
export function collectNotices(build) {
  const sections = [PREFACE];
  const obstacles = [];
  /** @type {(name: string, file: string) => void} */
  const add = (name, file) => {
    sections.push(`${'='.repeat(80)}\n${name}\n\n${readFileSync(file, 'utf8')}`);
  };
  for (const { name, variable, debian } of LIBRARIES) {
    const path = foundAt(build, variable);
    const file = copyrightFile(path, debian);
    if (/\.(so|dylib)$/.test(path)) obstacles.push(`${name} is a shared library: ${path}`);
    else if (file) add(name, file);
    else obstacles.push(`the licence of ${name} was not found: it comes with Debian's ${debian}`);
  }
  for (const file of NPM_PACKAGES) add(dirname(file), join('node_modules', file));
  return { text: sections.join('\n'), obstacles };
}
