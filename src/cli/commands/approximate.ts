import { basename } from 'node:path';
import { type Command, Option } from 'commander';
import { type Approximation, type Method, METHODS } from '../../approximations/approximation.js';
import { approximateIndefinite } from '../../approximations/indefinite.js';
import { Passes, PayingPasses } from '../../approximations/passes/budget.js';
import { approximateBySketch } from '../../approximations/randomized.js';
import { approximateToTraceError } from '../../approximations/trace-error.js';
import { count, fraction } from '../../core/options.js';
import { View } from '../../core/view.js';
import {
  columnNystrom,
  estimateError,
  Matrix,
  modifiedNystrom,
  NystromError,
  type Operand,
  sketchNystrom,
} from '../../index.js';
import { readMatrix, writeMatrix } from '../../io/index.js';
import type { LinearMap } from '../../operators/linear-map.js';
import { openSymmetric } from '../../operators/operand.js';
import { frobeniusNorm } from '../../runtime/entrywise.js';
import { execute, type Run, type RunOptions } from '../../runtime/run.js';
import { misuse } from '../errors.js';
import {
  type CommonFlags,
  type FileFlags,
  fileOptions,
  numeric,
  withCommonFlags,
  withExamples,
  withFileFlags,
} from '../flags.js';
import { checkOutput } from '../output.js';
import { figure, type Terminal } from '../terminal.js';

interface Flags extends CommonFlags, FileFlags {
  rank?: number;
  traceError?: number;
  method?: Method;
  passes?: number;
  out?: string;
}

const BY_COLUMNS = { column: columnNystrom, sketch: sketchNystrom, modified: modifiedNystrom };

function isByColumns(method?: Method): method is keyof typeof BY_COLUMNS {
  return method !== undefined && method in BY_COLUMNS;
}

export function addApproximate(program: Command, terminal: Terminal): void {
  const traceError = new Option('--trace-error <share>', 'or the share of the trace to leave out');
  const method = new Option('--method <name>', '(default: randomized, or else indefinite)');
  const command = program
    .command('approximate')
    .description('approximate a symmetric matrix as factor · diag(weights) · factorᵀ')
    .argument('<matrix>', 'a Matrix Market, .npy or CSV file')
    .option('--rank <n>', 'the rank', numeric(count))
    .addOption(traceError.argParser(numeric(fraction)).conflicts(['rank', 'method']))
    .addOption(method.choices(METHODS))
    .option('--passes <n>', 'products with the matrix (default: as many as pay)', numeric(count))
    .option('--out <stem>', "write <stem>.factor.npy and <stem>.weights.npy (default: the file's)")
    .action((path: string, flags: Flags) => approximate(path, flags, terminal));
  withExamples(withCommonFlags(withFileFlags(command)), [
    'approximate a.mtx --rank 100',
    'approximate covariance.npy --trace-error 0.01 --out results/covariance',
  ]);
}

/** The methods that take passes. */
async function byProducts(
  run: Run,
  a: LinearMap,
  { rank, traceError = 0, method }: Flags,
  passes: Passes,
): Promise<Approximation> {
  if (rank === undefined) return approximateToTraceError(run, a, traceError, passes);
  return (method === 'indefinite' ? approximateIndefinite : approximateBySketch)(
    run,
    a,
    rank,
    passes,
  );
}

async function compute(
  a: Operand,
  flags: Flags,
  norm: number,
  options: RunOptions,
): Promise<{ approximation: Approximation; passes?: number }> {
  const { rank, method } = flags;
  if (isByColumns(method))
    return { approximation: await BY_COLUMNS[method](a, { ...options, rank }) };
  const passes = flags.passes ? new Passes(flags.passes) : new PayingPasses(norm);
  try {
    const approximation = await execute(options, async (run) =>
      byProducts(run, await openSymmetric(run, a), flags, passes),
    );
    return { approximation, passes: passes.spent };
  } catch (error) {
    const isIndefinite =
      error instanceof NystromError && error.code === 'NOT_POSITIVE_SEMIDEFINITE';
    if (!isIndefinite || method || rank === undefined) throw error;
    return compute(a, { ...flags, method: 'indefinite' }, norm, options);
  }
}

async function approximate(path: string, flags: Flags, terminal: Terminal): Promise<void> {
  const options = terminal.begin(flags);
  if ((flags.rank ?? flags.traceError) === undefined) throw misuse('Give --rank or --trace-error.');
  if ((flags.passes ?? 1) > 1 && isByColumns(flags.method)) {
    throw misuse(`--method ${flags.method} takes no --passes. Leave out one of the two.`);
  }
  const stem = flags.out?.replace(/\.npy$/, '') ?? basename(path).replace(/\.\w+(\.gz)?$/, '');
  const files = { factor: `${stem}.factor.npy`, weights: `${stem}.weights.npy` };
  for (const file of Object.values(files)) await checkOutput(file, [path]);

  const a = await readMatrix(path, { ...fileOptions(flags), ...options });
  const entries = View.column(a instanceof Matrix ? a.data : a.values);
  const norm = await execute(options, (run) => frobeniusNorm(run, entries));
  const { approximation, passes } = await compute(a, flags, norm, options);
  // An estimate must not probe with the vectors that made the approximation.
  const probing = { ...options, seed: options.seed ? 0 : 1 };
  const { spectral, frobenius } = await estimateError(a, approximation, probing);
  const relative = frobenius / norm || 0;

  const { method, rank } = approximation;
  if (rank === 0) throw misuse(`'${path}' is zero, so it has no factors. Check the file.`);
  const { factor, weights } = await approximation.factors(options);
  await writeMatrix(files.factor, factor, options);
  await writeMatrix(files.weights, weights); // with no signal, so that the pair stays a pair
  await terminal.report(
    { rows: a.rows, method, rank, passes, error: { spectral, frobenius, relative }, files },
    {
      Matrix: `${a.rows} × ${a.columns}`,
      Method: `${method}, rank ${rank}${passes && passes > 1 ? `, ${passes} passes` : ''}`,
      'Estimated error': `${figure(spectral)} spectral, ${figure(frobenius)} Frobenius (${figure(100 * relative)}% of the matrix)`,
      Saved: `${files.factor}, ${files.weights}`,
    },
  );
}
