import { defineConfig } from 'vitest/config';
import { BriefReporter } from './scripts/brief-reporter.js';

const project = (name, files) => ({
  extends: true,
  test: { name, env: { NYSTROM_BACKEND: name }, ...files },
});

export default defineConfig({
  // Vite's default leaves out .cts.
  oxc: { include: /\.[cm]?ts$/ },
  test: {
    // A process per file: the addon's thread pool and its settings belong to the whole process.
    pool: 'forks',
    // The default leaves one core idle, which on two is half of them.
    maxWorkers: '100%',
    // The library loads its JavaScript backend by `require`, which must here read TypeScript.
    execArgv: ['--require', 'tsx/cjs'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    reporters: [new BriefReporter()],
    // The reporter finds the reason for a skip from where the test is written.
    includeTaskLocation: true,
    projects: [
      project('native', { include: ['test/**/*.test.ts'] }),
      project('js', {
        include: [
          'test/{approximations,core,hard-cases,linalg,models,operators,properties,solvers}/*.test.ts',
          'test/saving/fixtures.test.ts',
          'test/native/arguments.test.ts',
        ],
        // These take too long in JavaScript, or are about single precision.
        exclude: ['**/{papers,theory,precision,battery}.test.ts'],
      }),
    ],
  },
});
