import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { MissingDataError } from '../datasets/index.js';
import { UsageError } from '../harness/errors.js';
import { describeFigure, drawFigure, type Figure } from '../papers/figure.js';
import { indefinite } from '../papers/indefinite.js';
import { passes } from '../papers/passes.js';
import { rivals } from '../papers/rivals.js';
import { sampling } from '../papers/sampling.js';
import { selection } from '../papers/selection.js';
import { shuttleResiduals } from '../papers/shuttle.js';
import { stability } from '../papers/stability.js';

const FIGURES: Record<string, () => Promise<Figure>> = {
  selection,
  stability,
  indefinite,
  sampling,
  passes,
  rivals,
  'shuttle-rf': shuttleResiduals,
};

const NAMES = Object.keys(FIGURES);
const BY_DEFAULT = NAMES.filter((name) => name !== 'shuttle-rf');

const HELP = `Usage: npm run bench -- papers [figure ...] [--out FOLDER]

Plots errors beside the best possible and the papers' baselines, and prints them.
The figures are ${NAMES.join(', ')}. All but indefinite need NYSTROM_DATA.
rivals plots residuals against time, so give it an idle machine.
shuttle-rf takes 4 GB, and is drawn only when it is named.

  --out FOLDER   where the SVG files go (build/bench; the docs show those in docs/plots)`;

export async function main(args: string[]): Promise<number> {
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { out: { type: 'string', default: 'build/bench' }, help: { type: 'boolean' } },
  });
  if (values.help) {
    console.log(HELP);
    return 0;
  }
  const unknown = positionals.find((name) => !NAMES.includes(name));
  if (unknown !== undefined) {
    throw new UsageError(`There is no figure "${unknown}". Choose from ${NAMES.join(', ')}.`);
  }

  mkdirSync(values.out, { recursive: true });
  for (const name of positionals.length > 0 ? positionals : BY_DEFAULT) {
    try {
      const figure = await FIGURES[name]();
      const path = join(values.out, `${name}.svg`);
      writeFileSync(path, drawFigure(figure));
      console.log(`${describeFigure(figure)}\nWrote ${path}\n`);
    } catch (error) {
      if (!(error instanceof MissingDataError)) throw error;
      console.log(`Skipped ${name}: ${error.message}\n`);
    }
  }
  return 0;
}
