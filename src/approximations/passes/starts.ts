/** The first block of a Krylov space. */
import { all } from '../../core/view.js';
import type { LinearMap } from '../../operators/linear-map.js';
import type { LowRankMap } from '../../operators/low-rank.js';
import { assign } from '../../runtime/entrywise.js';
import { leading, qr } from '../../runtime/factorisations.js';
import { solveLower } from '../../runtime/products.js';
import { gaussianMatrix } from '../../runtime/random.js';
import type { Run } from '../../runtime/run.js';
import { SKETCHES, type SketchName } from '../sketches/index.js';
import { SpectralMap, spectrumOf } from '../spectrum.js';
import type { Block } from './krylov.js';

export interface Start {
  /** The columns of the block. */
  readonly width: number;
  /** The passes that it stands for, before the first product with the block. */
  readonly before: number;
  /** The arrays of the block are not temporaries. */
  block(run: Run, a: LinearMap): Promise<Block>;
}

/** The range of a sketch Ω, whose own product is the first pass. */
export function fromSketch(name: SketchName, width: number): Start {
  return {
    width,
    before: 0,
    async block(run, a) {
      const sketch = await SKETCHES[name].draw(run, a.rows, width);
      const { q, r } = await qr(run, await sketch.toDense(run)); // Ω = XR, and R is well conditioned
      const y = await sketch.compressColumns(run, a);
      return { x: q, image: (await solveLower(run, r.t, y.t)).t }; // AX = (AΩ)R⁻¹
    },
  };
}

/**
 * The leading eigenvectors of an approximation from one pass, and as many random vectors. No product
 * of columns reaches a cluster of points that they missed, but those of random vectors do.
 */
export function fromApproximation(rank: number, first: () => Promise<LowRankMap>): Start {
  return {
    width: 2 * rank,
    before: 1,
    async block(run, a) {
      const block = run.temporary(await gaussianMatrix(run, a.rows, 2 * rank));
      await run.scoped(async () => {
        const map = await first();
        const { vectors } = leading(await spectrumOf(run, map), rank);
        if (!(map instanceof SpectralMap)) run.temporary(vectors);
        await assign(run, block.columnsIn(all(vectors.columns)), vectors);
      });
      return { x: (await qr(run, block)).q };
    },
  };
}
