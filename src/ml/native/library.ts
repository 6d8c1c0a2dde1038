/** One copy of ml-matrix, as the native routines see it. They import none of their own. */
import type * as MlMatrix from 'ml-matrix';

/** What ml-matrix takes for a matrix. */
export type MaybeMatrix = MlMatrix.AbstractMatrix | ArrayLike<ArrayLike<number>>;

export interface Shape {
  readonly rows: number;
  readonly columns: number;
}

/** Its exports, as they are before anything replaces them. */
export type Library = Pick<
  typeof MlMatrix,
  | 'AbstractMatrix'
  | 'Matrix'
  | 'MatrixTransposeView'
  | 'CholeskyDecomposition'
  | 'EigenvalueDecomposition'
  | 'LuDecomposition'
  | 'QrDecomposition'
  | 'SingularValueDecomposition'
  | 'determinant'
  | 'inverse'
  | 'pseudoInverse'
  | 'solve'
>;

/** ml-matrix's types leave out that `solve` takes nested arrays. */
export interface Solver {
  solve(value: MaybeMatrix): MlMatrix.Matrix;
}

/** They also call its getters fields, which a subclass could not override. */
export interface Qr extends Solver {
  isFullRank(): boolean;
  get orthogonalMatrix(): MlMatrix.Matrix;
  get upperTriangularMatrix(): MlMatrix.Matrix;
}

/** What takes the place of its exports. */
export interface Replacements extends Pick<
  Library,
  'determinant' | 'inverse' | 'pseudoInverse' | 'solve'
> {
  CholeskyDecomposition: new (value: MaybeMatrix) => MlMatrix.CholeskyDecomposition & Solver;
  EigenvalueDecomposition: Library['EigenvalueDecomposition'];
  LuDecomposition: new (value: MaybeMatrix) => MlMatrix.LuDecomposition & Solver;
  QrDecomposition: new (value: MaybeMatrix) => Qr;
  SingularValueDecomposition: new (
    value: MaybeMatrix,
    options?: MlMatrix.ISVDOptions,
  ) => MlMatrix.SingularValueDecomposition & Solver;
}

/** A decomposition of ml-matrix is no more than these fields, which its types leave out. */
export interface Fields {
  CholeskyDecomposition: { L: MlMatrix.Matrix; positiveDefinite: boolean };
  EigenvalueDecomposition: { n: number; e: Float64Array; d: Float64Array; V: MlMatrix.Matrix };
  LuDecomposition: { LU: MlMatrix.Matrix; pivotVector: Float64Array; pivotSign: number };
  QrDecomposition: { QR: MlMatrix.Matrix; Rdiag: Float64Array };
  SingularValueDecomposition: {
    m: number;
    n: number;
    s: Float64Array;
    U: MlMatrix.Matrix;
    V: MlMatrix.Matrix;
  };
}

const FIELDS: { [Name in keyof Fields]: (keyof Fields[Name])[] } = {
  CholeskyDecomposition: ['L', 'positiveDefinite'],
  EigenvalueDecomposition: ['n', 'e', 'd', 'V'],
  LuDecomposition: ['LU', 'pivotVector', 'pivotSign'],
  QrDecomposition: ['QR', 'Rdiag'],
  SingularValueDecomposition: ['m', 'n', 's', 'U', 'V'],
};

/** Whether it keeps its numbers where these routines put them. A later 6.x is free not to. */
export function isFamiliar(ml: Library): boolean {
  const holdsOnly = (object: object, known: string[]): boolean => {
    const keys = Object.keys(object);
    return keys.includes(known[0]) && keys.every((key) => known.includes(key));
  };
  const unit = ml.Matrix.eye(1);
  return (
    holdsOnly(unit, ['data', 'rows', 'columns']) &&
    Array.isArray(Reflect.get(unit, 'data')) &&
    Object.entries(FIELDS).every(([name, known]) =>
      holdsOnly(new ml[name as keyof Fields](unit), known),
    )
  );
}
