import { type AbstractMatrix, Matrix } from 'ml-matrix';
import { requireCount } from '../core/errors.js';
import { View } from '../core/view.js';
import { requireRoom } from '../linalg/edge.js';
import { checkMatrix, shapeOf, toMatrix, toView } from './drop-in.js';
import { type Formula, formulaOf, type KernelObject, type KernelOptions } from './kernels.js';
import { lazy } from './native/convert.js';
import type { MaybeMatrix, Shape } from './native/library.js';

/** Whether a block has so few pairs of coordinates that it is quicker in JavaScript. */
export function isTinyBlock(x: Shape, y: Shape): boolean {
  return x.rows * x.columns * y.rows <= 1024;
}

function pointsOf(a: View | AbstractMatrix): number[][] {
  return (a instanceof View ? toMatrix(a) : a).to2DArray();
}

/** ml-kernel's `Kernel`. */
export class Kernel {
  /** @internal */
  readonly formula: Formula;

  constructor(
    readonly kernelType: string | KernelObject,
    options?: KernelOptions,
  ) {
    this.formula = formulaOf(kernelType, options);
  }

  /** The matrix of k(x, y), for each row x of `inputs` and y of `landmarks`. */
  compute(inputs: MaybeMatrix, landmarks: MaybeMatrix = inputs): Matrix {
    const read = <T>(convert: (value: MaybeMatrix) => T): [T, T] => {
      const x = convert(inputs);
      return [x, landmarks === inputs ? x : convert(landmarks)];
    };
    if (isTinyBlock(shapeOf(inputs), shapeOf(landmarks))) {
      const [x, y] = read((value) => checkMatrix(value));
      this.requireAlike(x, y);
      return this.writePairs(x, y, new Matrix(x.rows, y.rows));
    }
    const [x, y] = read(toView);
    return toMatrix(this.against(y)(x));
  }

  /** @internal Gives blocks K(x, y), for row-major points. */
  against(y: View): (x: View) => View {
    const { blocks } = this.formula;
    const prepared = blocks && lazy(() => blocks(y));
    return (x) => {
      this.requireAlike(x, y);
      requireRoom(x.rows * y.rows, 'The kernel matrix');
      const block = x.size * y.rows > 0 ? prepared?.()(x) : undefined;
      return block ?? this.writePairs(x, y, View.zeros(x.rows, y.rows));
    };
  }

  /** @internal A caller's own kernel may compare points of any widths. */
  private requireAlike(x: Shape, y: Shape): void {
    if (typeof this.kernelType !== 'string' || x.rows === 0 || y.rows === 0) return;
    requireCount('x', x.columns, y.columns, 'columns', 'as in the fit');
  }

  /** @internal */
  private writePairs<Out extends View | Matrix>(
    x: View | AbstractMatrix,
    y: View | AbstractMatrix,
    out: Out,
  ): Out {
    const { pair } = this.formula;
    const isSymmetric = x === y;
    const left = pointsOf(x);
    const right = isSymmetric ? left : pointsOf(y);
    for (let i = 0; i < left.length; i++) {
      for (let j = isSymmetric ? i : 0; j < right.length; j++) {
        const value = pair(left[i], right[j]);
        out.set(i, j, value);
        if (isSymmetric) out.set(j, i, value);
      }
    }
    return out;
  }
}
