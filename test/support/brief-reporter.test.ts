import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';

const CONFIGURATION = `
  import { BriefReporter } from '../../scripts/brief-reporter.js';
  export default { test: { globals: true, includeTaskLocation: true, reporters: [new BriefReporter()] } };`;

const TESTS = `
  const [hasData, hasRedis, size] = [false, true, 1];
  it('passes quietly', () => {});
  it('fails loudly', () => expect(1).toBe(2));
  describe.skipIf(!hasRedis)('with Redis', () => {
    it('passes quietly', () => {});
    it.skipIf(!hasData).each([
      1,
      2,
    ])('reads file %d', () => {});
  });
  describe.skipIf(!hasData)('with data', () => {
    it.skipIf(!hasRedis)('reads a file', () => {});
  });
  it.runIf(Math.abs(size) > 1)('is large', () => {});
  it.skip('is left out', () => {});
  it('decides for itself', ({ skip }) => skip('the moon is full'));
  describe('after a failure', () => {
    beforeAll(() => expect.unreachable());
    it('never starts', () => {});
  });`;

function report(...args) {
  mkdirSync('build', { recursive: true });
  const root = resolve(mkdtempSync('build/reporter-'));
  onTestFinished(() => rmSync(root, { recursive: true }));
  writeFileSync(join(root, 'vitest.config.js'), CONFIGURATION);
  writeFileSync(join(root, 'sample.test.ts'), TESTS);
  const command = ['node_modules/vitest/vitest.mjs', 'run', '--root', root, ...args];
  const env = { ...process.env, NO_COLOR: '1' };
  const { stdout, stderr } = spawnSync(process.execPath, command, { env, encoding: 'utf8' });
  return { stdout, stderr, reasons: stdout.match(/^Skipped.*/gm) };
}

it('reports failures in full, skips by their reason, and the counts', () => {
  const { stdout, stderr, reasons } = report();
  expect(reasons).toEqual([
    expect.stringMatching(/^Skipped 3: NYSTROM_DATA/),
    'Skipped 1: they apply only if Math.abs(size) > 1',
    'Skipped 1: they are marked to be left out',
    'Skipped 1: the moon is full',
    'Skipped 1: a hook failed before them',
  ]);
  expect(stdout).toContain('\n  sample (3)\n');
  expect(stdout).toMatch(/Tests +1 failed \| 2 passed \| 7 skipped/);
  expect(stdout).not.toContain('passes quietly');
  expect(stderr).toMatch(/fails loudly\nAssertionError: expected 1 to be 2/);
});

it('does not blame a guard for what a pattern has left out', () => {
  expect(report('-t', 'loudly').reasons).toEqual([
    'Skipped 9: their names do not match the pattern',
  ]);
});
