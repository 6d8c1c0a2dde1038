/** A block Krylov space of a symmetric matrix, by block Lanczos with full reorthogonalisation. */
import { all, span, View } from '../../core/view.js';
import type { LinearMap } from '../../operators/linear-map.js';
import { assign, combine, scale, unitScale } from '../../runtime/entrywise.js';
import { cholesky, countAbove, eigh, qr, reorthonormalise } from '../../runtime/factorisations.js';
import { requireFinite, RESCALE } from '../../runtime/input.js';
import { addProduct, gram, matmul, solveLower } from '../../runtime/products.js';
import { gaussianMatrix } from '../../runtime/random.js';
import type { Run } from '../../runtime/run.js';

/** Orthonormal columns X, and AX if that is known. The space may overwrite AX. */
export interface Block {
  readonly x: View;
  readonly image?: View;
}

/** The dimension of the space after some products, with the block that the last one gave. */
export function krylovSize(width: number, products: number): number {
  return (products + 1) * width;
}

/** The most that is allocated: the basis, three blocks, and the eigenproblems of the projection. */
export function krylovBytes(order: number, width: number, products: number): number {
  const size = krylovSize(width, products);
  return 8 * (order * (size + 3 * width) + 8 * size ** 2);
}

/**
 * An orthonormal M = [X₁ … Xₚ] that spans X₁, AX₁, …, Aᵖ⁻¹X₁, and the next block Xₚ₊₁. With
 * N = [M Xₚ₊₁], AM = N(NᵀAM), so all that p products tell of A is in that small matrix.
 */
export class KrylovSpace {
  /** The columns of M. */
  private size = 0;
  private readonly width: number;
  /** N, and room for more. It is column-major, so room that is not used costs no memory. */
  private readonly vectors: View;
  /** NᵀAN, which is block tridiagonal, without its last diagonal block. */
  private readonly tridiagonal: View;
  private next: Block;

  /** The space must stay below the order of A. It lasts until the scope ends. */
  constructor(
    run: Run,
    private readonly a: LinearMap,
    first: Block,
    products: number,
  ) {
    this.width = first.x.columns;
    const capacity = krylovSize(this.width, products);
    this.vectors = run.temporary(View.zeros(capacity, a.rows)).t;
    this.tridiagonal = run.temporary(View.zeros(capacity, capacity));
    this.next = first;
  }

  /** N */
  get basis(): View {
    return this.vectors.columnsIn(all(this.size + this.width));
  }

  /** MᵀAM */
  get core(): View {
    return this.tridiagonal.block(all(this.size), all(this.size));
  }

  /** NᵀAM, the coordinates of AM. */
  get image(): View {
    return this.tridiagonal.block(all(this.size + this.width), all(this.size));
  }

  /** Adds a block to M, for one product. */
  async extend(run: Run): Promise<void> {
    const { size, width, vectors, tridiagonal } = this;
    const [own, fresh] = [span(size, size + width), span(size + width, size + 2 * width)];
    const { x, image } = this.next;
    if (size === 0) await assign(run, vectors.columnsIn(own), x);
    const w = run.temporary(image ?? (await this.a.times(run, x)));
    await run.release(x.data);
    // Cholesky QR squares the entries, so they are first brought to about 1.
    const unit = unitScale((await requireFinite(run, w, 'The product with a', RESCALE)).magnitude);
    await scale(run, w, unit);

    // AXⱼ = Xⱼ₋₁Bⱼ₋₁ᵀ + XⱼDⱼ + Xⱼ₊₁Bⱼ
    const recent = span(Math.max(size - width, 0), own.end);
    const overlap = await removeSpan(run, w, vectors.columnsIn(recent));
    const d = overlap.rowsIn(span(overlap.rows - width, overlap.rows));
    const { q: next, r: b } = await qrBeside(run, w, vectors.columnsIn(all(own.end)));
    await scale(run, b, 1 / unit);

    for (const half of [d, d.t]) {
      await combine(run, tridiagonal.block(own, own), { alpha: 0.5 / unit, a: half, beta: 1 });
    }
    await assign(run, tridiagonal.block(fresh, own), b);
    await assign(run, tridiagonal.block(own, fresh), b.t);
    await assign(run, vectors.columnsIn(fresh), next);
    this.next = { x: run.temporary(next) };
    this.size = own.end;
  }
}

/** W ← W − MMᵀW. It returns MᵀW. */
async function removeSpan(run: Run, w: View, m: View): Promise<View> {
  const overlap = await matmul(run, m.t, w);
  await addProduct(run, w, m, overlap, -1);
  return overlap;
}

/**
 * W = QR, for a W that is orthogonal to M but for rounding, which Q must not magnify. So M is removed
 * again between two steps of Cholesky QR. It uses W up.
 */
async function qrBeside(run: Run, w: View, m: View): Promise<{ q: View; r: View }> {
  const first = await cholesky(run, await gram(run, w));
  if (first) {
    await solveLower(run, first, w.t);
    await removeSpan(run, w, m);
    const second = await reorthonormalise(run, w);
    if (second) return { q: w, r: await matmul(run, second.t, first.t) };
  }
  const q = await complement(run, w, m);
  const r = await matmul(run, q.t, w);
  await run.release(w.data);
  return { q, r: first ? await matmul(run, r, first.t) : r };
}

/** The same Q for a W that may have lost rank. Random directions then fill the block. */
async function complement(run: Run, w: View, m: View): Promise<View> {
  for (let block = w; ;) {
    const { q } = await qr(run, block);
    if (block !== w) await run.release(block.data);
    await removeSpan(run, q, m);
    if (await reorthonormalise(run, q)) return q;

    // A direction that lay mostly in M came from rounding alone.
    const { values, vectors } = await eigh(run, await gram(run, q));
    const sound = all(countAbove(values, 0.5));
    block = await gaussianMatrix(run, q.rows, q.columns);
    await addProduct(run, block.columnsIn(sound), q, vectors.columnsIn(sound), 1, 0);
    await run.release(q.data);
    await removeSpan(run, block, m);
  }
}
