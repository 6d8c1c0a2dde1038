/**
 * Makes every copy of ml-matrix 6 that this thread loads native. It changes a copy as Node finishes
 * loading its CommonJS file, which is before the ES entry of ml-matrix has copied the exports.
 */
import fs = require('node:fs');
import path = require('node:path');
import type { Library } from '../native/library.js';
import patching = require('./patch.cjs');

/** Marks the loader, so that a second copy of this package leaves it alone. */
const REGISTERED = Symbol.for('nystrom.ml.register');

const ENTRY = 'matrix.js';
const FOLDER = `${path.sep}ml-matrix${path.sep}`;

/** The version of ml-matrix in a folder, whatever that is called. */
function versionIn(folder: string): string | undefined {
  try {
    const text = fs.readFileSync(path.join(folder, 'package.json'), 'utf8');
    const { name, version } = JSON.parse(text) as { name?: unknown; version?: unknown };
    return name === 'ml-matrix' ? String(version) : undefined;
  } catch {
    return undefined;
  }
}

/** The folder of the copy that a file may belong to. Only other majors have another entry. */
function folderOf(filename: string): string | undefined {
  const at = filename.lastIndexOf(FOLDER);
  if (at >= 0 && !filename.includes('node_modules', at)) {
    return filename.slice(0, at + FOLDER.length - 1);
  }
  return filename.endsWith(path.sep + ENTRY) ? path.dirname(filename) : undefined;
}

const versions = new Map<string, string | undefined>();

function visit(filename: string, exports: unknown, isLate: boolean): void {
  const folder = folderOf(filename);
  if (folder === undefined) return;
  const isNew = !versions.has(folder);
  if (isNew) versions.set(folder, versionIn(folder));
  const version = versions.get(folder);
  if (version === undefined) return;

  const copy = `ml-matrix ${version} in ${folder}`;
  if (!version.startsWith('6.')) {
    if (isNew) patching.warnUnknown(copy, 'knows only version 6');
    return;
  }
  if (filename !== path.join(folder, ENTRY)) return;
  patching.patch(exports as Library, copy);
  if (!isLate) return;
  process.emitWarning(
    `nystrom/ml/register was loaded after ${copy}. Its products are native now, but code that has ` +
      'already imported its decompositions, solve or inverse keeps them in JavaScript. Import ' +
      'nystrom/ml/register before anything else, nystrom/ml included, or start Node with ' +
      '--require nystrom/ml/register.',
    { code: 'NYSTROM_ML_LATE' },
  );
}

/** Node documents neither member, but `require` and `import` of CommonJS both go through them. */
interface Loader {
  [REGISTERED]?: true;
  constructor: { _cache: NodeJS.Dict<NodeJS.Module> };
  load?: (this: NodeJS.Module, filename: string, ...rest: unknown[]) => unknown;
}

// `require('node:module')` would give the same, and take a seventh of this preload's time.
const loader = Object.getPrototypeOf(module) as Loader | null;
const load = loader?.load;
if (!loader || !load) {
  process.emitWarning(
    'nystrom/ml/register has no effect, because Node.js did not load it itself. It cannot change ' +
      'a bundled ml-matrix, or one that a test runner loads. Keep nystrom and ml-matrix external.',
    { code: 'NYSTROM_ML_UNAVAILABLE' },
  );
} else if (!loader[REGISTERED]) {
  Object.defineProperty(loader, REGISTERED, { value: true });
  loader.load = function (filename, ...rest) {
    const result = load.call(this, filename, ...rest);
    visit(filename, this.exports, false);
    return result;
  };
  // An `import` that is under way has put modules here that have not run yet.
  for (const [filename, known] of Object.entries(loader.constructor._cache)) {
    if (known?.loaded) visit(filename, known.exports, true);
  }
}
