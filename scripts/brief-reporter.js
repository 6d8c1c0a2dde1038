// What `npm test` prints: failures in full, the skipped tests by their reason, and the counts.
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import { DefaultReporter } from 'vitest/node';

/** @import { TestCase, TestModule, TestSuite } from 'vitest/node' */

const FOR_THE_ADDON = 'they do not suit the JavaScript backend, and run on the addon alone';

/** What the usual guards mean. The condition of any other is quoted. */
const REASONS = new Map([
  ['skipIf(onJs)', FOR_THE_ADDON],
  ['skipIf(!hasData)', 'NYSTROM_DATA names no folder of data sets (see docs/data-sets.md)'],
  ['skipIf(!hasRedis)', 'redis-server is not installed'],
  ['skipIf(!hasPrlimit)', 'prlimit is not installed'],
  ['skipIf(process.getuid() !== 0)', 'they need root'],
  ['runIf(effort > 1)', 'they are left to `npm run test:long`'],
  ["runIf('transfer' in ArrayBuffer.prototype)", 'they need Node 22 or later'],
]);

const WIDTH = 100;

/**
 * The `skipIf(…)` or `runIf(…)` of a test or suite. Vitest keeps only the condition's value, so this
 * reads the source, from the `it` or `describe` to the call that Vitest has located.
 * @param {TestCase | TestSuite} task
 */
function guardOf({ module, location }) {
  const lines = readFileSync(module.moduleId, 'utf8').split('\n', location?.line ?? 0);
  const start = lines.findLastIndex((line) => /^\s*(it|test|describe)\b/.test(line));
  return /\b(skip|run)If\(((?:\([^()]*\)|[^()])*)\)/.exec(lines.slice(start).join(' '));
}

/** @param {TestCase} test */
function reasonFor(test) {
  const result = test.result();
  if (result.state === 'skipped' && result.note) return result.note;
  if (test.options.mode === 'run') return 'a hook failed before them';
  /** @type {(TestCase | TestSuite)[]} */
  const nest = [test];
  while (nest[0].parent.type === 'suite') nest.unshift(nest[0].parent);
  const fullName = nest.map(({ name }) => name).join(' ');
  if (test.project.globalConfig.testNamePattern?.test(fullName) === false) {
    return 'their names do not match the pattern';
  }
  const guard = nest.map((task) => task.options.mode !== 'run' && guardOf(task)).find(Boolean);
  if (!guard) return 'they are marked to be left out';
  const [text, verb, condition] = guard;
  // On the JavaScript backend, `hasData` is false even with the folder.
  if (text === 'skipIf(!hasData)' && test.project.name === 'js') return FOR_THE_ADDON;
  return REASONS.get(text) ?? `they apply ${verb === 'run' ? 'only if' : 'unless'} ${condition}`;
}

/**
 * The reason, and under it the files, each with its count.
 * @param {[reason: string, files: string[]]} group
 */
function paragraph([reason, files]) {
  const lines = [`Skipped ${files.length}: ${reason}`, ' '];
  for (const file of new Set(files.toSorted())) {
    const entry = ` ${file} (${files.filter((other) => other === file).length})`;
    if (lines[lines.length - 1].length + entry.length > WIDTH) lines.push(' ');
    lines[lines.length - 1] += entry;
  }
  return lines.join('\n');
}

export class BriefReporter extends DefaultReporter {
  /**
   * @override
   * @param {TestModule} module
   */
  printTestModule(module) {
    if (module.state() === 'failed') super.printTestModule(module);
  }

  /**
   * @override
   * @param {ReturnType<TestModule['state']>} state
   * @param {TestCase} test
   */
  printTestCase(state, test) {
    if (test.result().state === 'failed') super.printTestCase(state, test);
  }

  /**
   * @override
   * @param {Parameters<DefaultReporter['onTestRunEnd']>} outcome
   */
  onTestRunEnd(...outcome) {
    /** @type {Map<string, string[]>} */
    const groups = new Map();
    for (const { children, moduleId, project } of outcome[0]) {
      const file = relative(project.config.root, moduleId).replace(/^test\/|\.test\.ts$/g, '');
      for (const test of children.allTests('skipped')) {
        const reason = reasonFor(test);
        groups.set(reason, [...(groups.get(reason) ?? []), file]);
      }
    }
    for (const group of [...groups].sort((a, b) => b[1].length - a[1].length)) {
      this.log(paragraph(group));
    }
    super.onTestRunEnd(...outcome);
  }
}
