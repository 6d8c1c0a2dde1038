/** The library's messages, in the words of the command line. */
import { NystromError } from '../core/errors.js';

const FLAGS: readonly (readonly [RegExp, string])[] = [
  // Of the remedies for a fit that does not converge, the command has only this one.
  [/([Rr]aise) (maxIterations or )?lambda[^.]*allowUnconverged.*$/, '$1 lambda.'],
  [/`header`/g, '--header or --no-header'],
  [/`(target|task|features|ignore|decimal|encoding)`/g, '--$1'],
  [/`dateOrder`/g, '--date-order'],
  [/\btask: 'classify'/g, '--task classify'],
  [/with null for a missing value/, 'with an empty cell for a missing value'],
  [/configure\(\{ memoryLimit \}\)/g, '--memory-limit'],
  [/\bmemoryLimit\b/g, 'the memory limit'],
  [/\bmaxIterations\b/g, '--max-iterations'],
  [/\ballowUnconverged(: true)?/g, '--allow-unconverged'],
  [/, which is also in error\.result/, ''],
  [/indefiniteNystrom, or nystrom with definite: false/, 'approximate --method indefinite'],
  [/; or approximate the matrix with indefiniteNystrom, and use its solve\(\)/, ''],
  [/\b(Raise|raise|larger|or) (mu|lambda)\b/g, '$1 --$2'],
  [/\bthe tolerance\b/g, '--tolerance'],
  [/\bfewer passes\b/, 'fewer --passes'],
  [/\btraceError\b/g, '--trace-error'],
];

export function inFlags(message: string): string {
  const worded = FLAGS.reduce((text, [name, flag]) => text.replace(name, flag), message);
  // The rows of a file count from 1.
  return worded.replace(/ in row (\d+)/g, (_, row) => ` in data row ${Number(row) + 1}`);
}

export function wordError(error: unknown): { code: string; message: string } {
  const { code = 'UNEXPECTED', message = String(error) } = error as NodeJS.ErrnoException;
  return { code, message: inFlags(message) };
}

export function misuse(message: string): NystromError {
  return new NystromError('INVALID_ARGUMENT', message);
}
