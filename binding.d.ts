/**
 * The whole native surface: a few functions, and the primitives that they run by name.
 *
 * A primitive reads its arguments in place, writes into arrays that the caller allocated, and
 * returns one number, which is 0 unless it says otherwise. Every argument is checked; a failure is
 * an `Error` whose `code` is one of `NystromError`'s. How work is cut up depends on the sizes alone,
 * so a result has the same bits for any number of threads. What is written must not overlap another
 * argument: the result would mean nothing, and `geqrf`, `syevd`, `geev` and `gesdd` refuse it.
 */

export type Floats = Float64Array | Float32Array;

/**
 * Entry (i, j) is `data[offset + i * rowStride + j * columnStride]`. A matrix that is written, or
 * that goes to BLAS, must be row-major or column-major: one of its strides is 1.
 */
export interface Strided<Data extends Floats = Float64Array> {
  readonly data: Data;
  readonly offset: number;
  readonly rows: number;
  readonly columns: number;
  readonly rowStride: number;
  readonly columnStride: number;
}

/** A matrix in double or single precision. */
export type AnyStrided = Strided<Floats>;

/**
 * Compressed sparse rows: row i has `values[k]` in column `indices[k]`, for k from `indptr[i]` up
 * to `indptr[i + 1]`. Repeated entries add up. `indptr` need not start at 0, so a part of it gives
 * a block of rows.
 */
export interface Csr {
  readonly rows: number;
  readonly columns: number;
  readonly indptr: Int32Array;
  readonly indices: Int32Array;
  readonly values: Float64Array;
}

/** A kernel on points that are already divided by σ. */
export interface NativeKernel {
  readonly profile:
    | 'gaussian'
    | 'laplacian'
    | 'matern12'
    | 'matern32'
    | 'matern52'
    | 'cauchy'
    | 'linear'
    | 'polynomial'
    | 'sigmoid'
    | 'multiquadric'
    | 'thinPlate'
    | 'epanechnikov'
    | 'squaredDistance'
    | 'manhattanDistance';
  readonly scale: number;
  readonly offset: number;
  readonly degree: number;
}

/** A sequence of Philox4x32-10: the key is `seed`, and the counter is (position, `stream`). */
export interface RandomStream {
  readonly seed: number;
  readonly stream: number;
}

/** The arguments of each primitive. */
export interface Primitives {
  /**
   * C = αAB + βC. All three have one precision, except that one factor may be single beside
   * doubles; then the arithmetic is double. β = 0 overwrites C.
   */
  gemm: { alpha: number; a: AnyStrided; b: AnyStrided; beta: number; c: AnyStrided };

  /** C = αAAᵀ + βC, in both triangles of a row-major C, which must be symmetric. */
  syrk: { alpha: number; a: AnyStrided; beta: number; c: Strided };

  /** out = Gᵀ·diag(weights)·G·v, in one pass over a row-major G. It suits a v of few columns. */
  gramProduct: { g: Strided; weights: Float64Array; v: Strided; out: Strided };

  /**
   * out = (SG)ᵀ(SG) for S = diag(scales), with no copy of G. Each thread holds a few matrices like the
   * result, so it suits a G of few columns. The indices of a sparse G must rise strictly in each row.
   */
  scaledGram: { g: Csr | Strided; scales: Float64Array; out: Strided };

  /** B ← T⁻¹B, for the lower or upper triangle T of a matrix with the precision of B. */
  trsm: { triangle: AnyStrided; lower: boolean; b: AnyStrided };

  /**
   * Overwrites a row-major symmetric A by L, with A = LLᵀ. Returns 0, or the order of the first
   * leading minor that is not positive.
   */
  potrf: { a: Strided };

  /**
   * Overwrites a row-major symmetric A by L, with A(pivots, pivots) ≈ LLᵀ, and stops when no pivot
   * is above `tolerance`. Returns the rank; the later columns of L are zero. Pivots count from 0.
   */
  pstrf: { a: Strided; tolerance: number; pivots: Int32Array };

  /**
   * Overwrites a column-major m × n matrix A by L and U, with A(pivots, :) = LU and the unit diagonal
   * of L left out. Returns 0, or the position, from 1, of the first zero on the diagonal of U.
   */
  getrf: { a: Strided; pivots: Int32Array };

  /**
   * Householder QR of a column-major m × n matrix A. With k = min(m, n), the first k columns of A
   * become Q, and `r` is k × n.
   */
  geqrf: { a: Strided; r: Strided };

  /** Overwrites a column-major symmetric A by its eigenvectors. The values are ascending. */
  syevd: { a: Strided; values: Float64Array };

  /**
   * The eigenvalues of A, which is destroyed, in no set order, and right eigenvectors of norm 1.
   * A conjugate pair is adjacent, with the positive imaginary part first; its two columns are the
   * real and imaginary parts of that first member's vector. Both matrices are column-major.
   */
  geev: { a: Strided; real: Float64Array; imaginary: Float64Array; vectors: Strided };

  /** The thin SVD of A, which is destroyed. All three matrices are column-major. */
  gesdd: { a: Strided; u: Strided; values: Float64Array; vt: Strided };

  /**
   * C = α·A∘B + β·C, entry by entry; a missing B is all ones. With strides of 0, and views that
   * are transposed or of another precision, this also fills, scales, copies and converts.
   */
  combine: { alpha: number; a: AnyStrided; b?: AnyStrided; beta: number; c: AnyStrided };

  /**
   * A ← α·f(A), entry by entry. The logistic function is 1 / (1 + e⁻ˣ) and softplus is ln(1 + eˣ);
   * both may give 0 below x = −660. The cosine is right to a few units in the last place at any x.
   */
  applyFunction: {
    name: 'cosine' | 'logistic' | 'softplus' | 'squareRoot';
    alpha: number;
    a: Strided;
  };

  /**
   * out = √(2/m)·cos([z 1]·waves) for m waves, where z = (x − origin)∘factors in each row. So the
   * last row of `waves` holds their phases. Returns the greatest magnitude in z.
   */
  fourierFeatures: { x: Strided; origin: Strided; factors: Strided; waves: Strided; out: Strided };

  /** out = A(rows, columns); missing indices mean all. */
  gather: { a: AnyStrided; rows?: Int32Array; columns?: Int32Array; out: AnyStrided };

  /** outᵢ = Σⱼ aᵢⱼ·bᵢⱼ */
  rowDots: { a: AnyStrided; b: AnyStrided; out: Float64Array };

  /**
   * out = [least entry, greatest entry]. Returns i · columns + j of the first entry that is not
   * finite, or −1.
   */
  extremes: { a: Strided; out: Float64Array };

  /** Returns the greatest |aᵢⱼ − aⱼᵢ|, with out = [i, j]; or infinity, if an entry is not finite. */
  asymmetry: { a: Strided; out: Float64Array };

  /**
   * Returns the number g of distinct rows of a row-major A. Entries are compared exactly, but −0
   * equals 0, and a NaN equals its copies. `groups[i]` numbers the group of row i, in order of first
   * appearance, and `firsts[k]`, for k < g, is the first row of group k. Both have an entry for each
   * row. It uses at most 8 bytes of its own for each row, and 2 MB for each thread.
   */
  distinctRows: { a: Strided; groups: Int32Array; firsts: Int32Array };

  /**
   * Asks the system to back a fresh array with huge pages, or to take its pages back ahead of the
   * garbage collector, after which its values mean nothing.
   */
  advise: { array: Floats; advice: 'huge' | 'discard' };

  /** out = AB, where one factor is sparse, or both are. For a sparse A, AᵀB is (BᵀA)ᵀ. */
  sparseProduct: { a: Csr | Strided; b: Csr | Strided; out: Strided };

  /** out = A(rows, columns) */
  sparseGather: { a: Csr; rows: Int32Array; columns: Int32Array; out: Strided };

  /**
   * Fills the compressed rows of Aᵀ, from offset 0, with rising indices in each row. Repeated
   * entries stay apart, in their order. It uses at most 1 byte of its own for each entry.
   */
  sparseTranspose: { a: Csr; indptr: Int32Array; indices: Int32Array; values: Float64Array };

  /**
   * Takes steps of conjugate gradients on (A + μI)x = b, from the residual r, the direction p and
   * `rho` = rᵀz. With S = diag(scales), z is Sr if it is `preconditioned`, and r otherwise. q is room to
   * work in. Each step writes [α, rᵀr, rᵀSr, rᵀS²r] to a row of `record`, which has at most 1,024.
   * The steps end when that is full, when none of the three is above its limit, or before one whose
   * `rho` or α is not positive. Returns their number.
   */
  conjugateSteps: Record<'scales' | 'x' | 'r' | 'p' | 'q' | 'limits', Float64Array> & {
    a: Csr;
    mu: number;
    preconditioned: boolean;
    rho: number;
    record: Strided;
    /** Room for A in a layout of the backend's own. It is `filled` after one call with the same A. */
    copy?: Record<'order' | 'indptr' | 'indices', Int32Array> & {
      values: Float64Array;
      filled: boolean;
    };
  };

  /** As `asymmetry`, for a matrix whose indices rise strictly in each row. */
  sparseAsymmetry: { a: Csr; out: Float64Array };

  /**
   * Fills the arrays of a sparse matrix with z entries in each row. Entry k lies in band b = k mod z
   * of the columns, which starts at ⌊b · columns / z⌋. Of the uniform numbers 2k and 2k + 1 of the
   * stream, the first picks its place in the band, and the second makes it −`magnitude` if it is
   * below ½, and `magnitude` otherwise.
   */
  sparseSigns: RandomStream & Omit<Csr, 'rows'> & { magnitude: number };

  /**
   * Overwrites each row x by yₖ = 2·Σⱼ xⱼ·cos(πk(2j + 1)/2n), or by the inverse of that. With
   * `orthonormal`, y₀ is divided by √(4n) and the others by √(2n).
   */
  dct: { a: Strided; inverse: boolean; orthonormal: boolean };

  /** out = K(x, y), for row-major points, one to a row. All three have one precision. */
  kernelBlock: { kernel: NativeKernel; x: AnyStrided; y: AnyStrided; out: AnyStrided };

  /** The diagonal of K(x, x), into a single row. */
  kernelDiagonal: { kernel: NativeKernel; x: Strided; out: Strided };

  /**
   * outₖ = ∂(Σᵢⱼ wᵢⱼ·k(xᵢ, xⱼ)) / ∂ln(1/σₖ), for column-major points and a row-major symmetric W. The
   * kernel is a definite one of distance.
   */
  kernelGradient: { kernel: NativeKernel; x: Strided; w: Strided; out: Float64Array };

  /**
   * Stores the first rows of the lower triangle of K(x, x), in the precision of the points. Tiles
   * are 512 × 512, or smaller at the end. Strip i holds the tiles (i, 0), …, (i, i), each
   * row-major, one after another.
   */
  kernelStrips: { kernel: NativeKernel; x: AnyStrided; strips: readonly Floats[] };

  /**
   * out = K(x, y)·v, without forming K. Without `y` it is K(x, x)·v, at half the cost, and reads
   * whatever `strips` are given. Tiles have the precision of the points; their sum is double.
   * With `y`, a `mirror` gets out = K(x, y)ᵀ·v from the same tiles.
   */
  kernelProduct: {
    kernel: NativeKernel;
    x: AnyStrided;
    y?: AnyStrided;
    strips?: readonly Floats[];
    v: Strided;
    out: Strided;
    mirror?: { v: Strided; out: Strided };
  };

  /**
   * Orders row-major points in single precision so that each aligned run of 64·2ʰ is a cell of a k-d
   * tree. Any order serves `nearestEarlier`, but this one makes it fast.
   */
  treeOrder: { x: AnyStrided; order: Int32Array };

  /**
   * For each of `rows`, the nearest points of a lower rank, in the 2-norm. `out` has a
   * list of the same length for each, in no set order, and −1 fills the places that are left over.
   * The points are in single precision, and the ranks are rounded to it. It holds a copy of both.
   */
  nearestEarlier: {
    x: AnyStrided;
    order: Int32Array;
    ranks: Float64Array;
    rows: Int32Array;
    out: Int32Array;
  };

  /**
   * Rows of a sparse G with GᵀG ≈ R⁻¹, where R = diag(scales)·K(x, x)·diag(scales) + diag(shifts) − FFᵀ
   * and K has a unit diagonal. Each of `rows` is regressed on some of its `candidates`, which are taken
   * one by one, each time one that lowers its variance by at least 0.7 of the most that any would. A row
   * has at most 1,024 candidates, and one of −1 is none.
   *
   * Each row gets a list of `indices` and one of `values`: minus the coefficients, and last a 1 for
   * itself, all over the root of the variance that is left. Places that are left over hold the row and 0.
   * `w` gets those rows of GF. x, F and `w` are row-major and of one precision, and a shift below
   * the rounding of that precision is raised to it.
   */
  inverseFactor: {
    kernel: NativeKernel;
    x: AnyStrided;
    scales: Float64Array;
    shifts: Float64Array;
    f: AnyStrided;
    rows: Int32Array;
    candidates: Int32Array;
    indices: Int32Array;
    values: Float64Array;
    w: AnyStrided;
  };

  /** Fills `out` with numbers that are uniform in (0, 1), or standard normal. */
  random: RandomStream & { distribution: 'uniform' | 'normal'; out: Float64Array };

  /**
   * Draws indices independently, with probability in proportion to the weights above `floor`.
   * Returns the sum of those weights; if it is 0, nothing is drawn.
   */
  draw: RandomStream & { weights: Float64Array; floor: number; out: Int32Array };

  /** The indices of the largest values, in falling order. Ties go to the lower index. */
  largest: { values: Float64Array; out: Int32Array };

  /**
   * Reads lines of delimited text, until one is not plain or `numbers` is full, and returns how many.
   * A plain line ends in LF or CRLF, and holds no other CR and no NUL. It has a cell for each letter
   * of `cells`, and then perhaps more delimiters. Spaces and tabs may pad a cell, and quotes may
   * enclose it, unless the delimiter is ' ', which stands for any run of spaces and tabs.
   *
   * - `n` is a finite number, with at most four digits in its exponent. It goes to the row-major
   *   `numbers`, correctly rounded. An ambiguous point is one that could mark thousands, as in 1.234.
   * - `t` is text that is not empty, and holds no quote. Where it begins and ends goes to `places`.
   * - `a` is any cell that holds no quote, even an empty one, and goes to both. Its number is NaN unless
   *   it is spelt as for `n`, with no leading zero and at most 15 digits before its mark. A line is not
   *   plain if its cells are all `a` or `0`, and all blank.
   * - `-` is any text, with doubled quotes if it is quoted; and `0` is an empty cell.
   *
   * The last of each row's `places` is where the next line begins. Later rows of both mean nothing.
   */
  parseRows: {
    text: Uint8Array;
    delimiter: ',' | ';' | '|' | '\t' | ' ';
    decimal: 'none' | 'point' | 'comma' | 'ambiguousPoint';
    cells: string;
    numbers: Strided;
    places: Int32Array;
  };
}

export type PrimitiveName = keyof Primitives;

/**
 * Work that has gone to the background. It keeps the process alive, and the memory of its arrays,
 * even of one that is transferred.
 */
export interface Job {
  readonly id: number;
  /** Settles when no thread uses the arrays any more. A cancelled job's `code` is `CANCELLED`. */
  readonly done: Promise<number>;
}

export interface Binding {
  /** Runs a primitive to its end, with the help of the pool if it is large. */
  run<Name extends PrimitiveName>(name: Name, args: Primitives[Name]): number;

  /**
   * Runs a small primitive at once, and sends a large one to the pool. Some 40 times a second a job
   * checks that its arrays have not been detached, and calls `onSlice` with the share that is done.
   * The arrays must not be resizable, and an exception from `onSlice` is lost.
   */
  start<Name extends PrimitiveName>(
    name: Name,
    args: Primitives[Name],
    onSlice?: (share: number) => void,
  ): number | Job;

  /**
   * An array on the same memory, for jobs to read, or undefined if the engine cannot keep that memory
   * from being freed. It is `array` itself, except that it survives the growth of WebAssembly memory.
   */
  anchor(array: Float64Array): Float64Array | undefined;

  /** Starts no more slices of a job. */
  cancel(id: number): void;

  /** Sets how many slices may run at once, from 1 to 64. */
  setThreads(threads: number): void;

  /** The BLAS in use, and the level of vector code. */
  describe(): { blas: string; simd: string };
}
