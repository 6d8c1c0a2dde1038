/**
 * `require` is the one way to load a module both on demand and at once. This file is CommonJS because
 * a bundler follows the real `require`, and not one that `createRequire` has made.
 */
export = {
  jsBackend: (): unknown => require('./js/index.js'),
  mlMatrix: (): unknown => require('ml-matrix'),
};
