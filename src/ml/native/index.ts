/**
 * The native routines. Each takes the copy of ml-matrix that it works for, and input of the right
 * shapes. It gives `undefined` where only ml-matrix can tell what ml-matrix would give.
 */
import { cholesky, solveByCholesky } from './cholesky.js';
import { eigen } from './eigenvalues.js';
import type { Library } from './library.js';
import { lu, solveByLu } from './lu.js';
import { gram, mmul, mmulByTranspose, transposeMultiply } from './products.js';
import { factorOfQr, qr, solveByQr } from './qr.js';
import { pseudoInverse, solveBySvd, svd } from './singular-values.js';

export { NystromError } from '../../core/errors.js';
export { backend, backendName } from '../../runtime/settings.js';
export { isFamiliar } from './library.js';

const ROUTINES = {
  ...{ mmul, gram, transposeMultiply, mmulByTranspose },
  ...{ cholesky, lu, qr, eigen, svd, pseudoInverse },
  ...{ solveByCholesky, solveByLu, solveByQr, solveBySvd, factorOfQr },
};

type Routines = typeof ROUTINES;
export type Routine = keyof Routines;
export type Arguments<Name extends Routine> =
  Parameters<Routines[Name]> extends [Library, ...infer Rest] ? Rest : never;
export type Result<Name extends Routine> = ReturnType<Routines[Name]> | undefined;

export function run<Name extends Routine>(
  ml: Library,
  name: Name,
  args: Arguments<Name>,
): Result<Name> {
  return (ROUTINES[name] as (ml: Library, ...args: unknown[]) => Result<Name>)(ml, ...args);
}

/** Runs a routine, if it sees fit. `gain` is what that would save, in ml-matrix's multiplications. */
export type Attempt = <Name extends Routine>(
  gain: number,
  name: Name,
  ...args: Arguments<Name>
) => Result<Name>;
