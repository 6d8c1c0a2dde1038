// Multiplies with ml-matrix alone, under the preload.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Matrix } from 'ml-matrix';

const ones = Matrix.ones(400, 400);
assert.equal(ones.mmul(ones).mean(), 400);
assert.match(readFileSync('/proc/self/maps', 'utf8'), /nystrom\.glibc\.node/);
