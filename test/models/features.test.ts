import { describe, expect, it, vi } from 'vitest';
import { FourierFeatures, KernelPCA, NystromFeatures } from '../../src/index.js';
import { eigh } from '../../src/linalg/index.js';
import { Run } from '../../src/runtime/run.js';
import { onJs, sized } from '../support/backend.js';
import { hasData, whiteWine } from '../support/datasets.js';
import { expectError } from '../support/errors.js';
import * as plain from '../support/plain.js';
import { coarse, recorded } from './linear-support.js';

const { column, dot, gaussianKernel, normalMatrix, product, relativeError, transpose } = plain;
const { tall } = recorded;
const kernel = { type: 'gaussian', sigma: tall.sigma };

/** The dot products of the features of some points. */
async function products(model, points) {
  const features = (await model.transform(points)).to2DArray();
  return product(features, transpose(features)).flat();
}

describe('NystromFeatures', () => {
  const x = normalMatrix(300, 2, 1);

  it('agrees with scikit-learn on the same landmarks', async () => {
    const model = await NystromFeatures.fit(tall.x, { kernel, selection: tall.nystroem.indices });
    expect(model.rank).toBe(8);
    const expected = tall.nystroem.products.flat();
    expect(relativeError(await products(model, tall.fresh), expected)).toBeLessThan(1e-12);
  });

  it.each(['rpcholesky', 'greedy', 'maxvol', 'uniform', 'leverage', 'kmeans++'])(
    'gives the kernel at new points, past the numerical rank, by %s',
    async (selection) => {
      const model = await NystromFeatures.fit(x, { kernel, rank: 200, selection });
      const fresh = normalMatrix(20, 2, 2).map((row) => row.map(Math.tanh));
      const exact = gaussianKernel(fresh, fresh, tall.sigma).flat();
      expect(model.rank).toBeLessThan(100);
      expect(relativeError(await products(model, fresh), exact)).toBeLessThan(1e-12);
    },
  );

  describe.skipIf(onJs)('on many points', () => {
    it('finds a lone point far from the rest, by pivots in single precision', async () => {
      const call = vi.spyOn(Run.prototype, 'call');
      const lone = [30, 0, 0, 0, 0, 0];
      const bulk = normalMatrix(3000, 6, 5).map((row) => row.map((value) => value / 3));
      const model = await NystromFeatures.fit([...bulk, lone], {
        kernel: { ...kernel, sigma: 1.2 },
      });
      const blocks = call.mock.calls.filter(([name]) => name === 'kernelBlock');
      call.mockRestore();
      expect(blocks.some(([, { out }]) => out.precision === 'single')).toBe(true);
      expect(model.rank).toBe(100);
      expect((await products(model, [lone]))[0]).toBeCloseTo(1, 12);
    });

    it('draws by rejection with the chances of the full rule, and reads few entries', async () => {
      // Under a narrow kernel each cluster is one direction, so a second landmark falls on another
      // cluster in proportion to its size.
      const sizes = [240, 120, 40];
      const points = sizes.flatMap((size, c) => Array.from({ length: size }, () => [100 * c]));
      const [trials, missed] = [600, [0, 0, 0]];
      const call = vi.spyOn(Run.prototype, 'call');
      for (let seed = 0; seed < trials; seed++) {
        const model = await NystromFeatures.fit(points, { kernel, rank: 2, seed });
        const norms = (await model.transform([[0], [100], [200]])).to2DArray();
        missed[norms.findIndex((row) => dot(row, row) < 0.5)]++;
      }
      const blocks = call.mock.calls.filter(([name]) => name === 'kernelBlock');
      call.mockRestore();
      expect(blocks.every(([, { out }]) => Math.max(out.rows, out.columns) < 400)).toBe(true);
      const p = sizes.map((size) => size / 400);
      missed.forEach((count, c) => {
        const [a, b] = p.filter((_, other) => other !== c);
        const chance = (a * b) / (1 - a) + (a * b) / (1 - b);
        expect(Math.abs(count - trials * chance)).toBeLessThan(3.5 * Math.sqrt(trials * chance));
      });
    });

    it('goes on below the rounding of single precision', async () => {
      const many = normalMatrix(3000, 2, 6);
      const model = await NystromFeatures.fit(many, { kernel, rank: 200 });
      const some = many.slice(0, 20);
      const exact = gaussianKernel(some, some, tall.sigma).flat();
      expect(relativeError(await products(model, some), exact)).toBeLessThan(1e-12);
    });
  });

  it('takes a function as its kernel', async () => {
    const model = await NystromFeatures.fit(x, { kernel: (u, v) => dot(u, v) ** 2 });
    expect(model.rank).toBe(3);
    expect((await products(model, [[1, 2]]))[0]).toBeCloseTo(25, 10);
  });

  it('has rank 1 on identical points, and 0 where the kernel vanishes', async () => {
    const same = await NystromFeatures.fit([[2], [2], [2]], { rank: 3 });
    expect((await same.transform([[2]])).to2DArray()).toEqual([[1]]);
    const none = await NystromFeatures.fit([[0], [0]], { kernel: { type: 'linear' } });
    expect(await none.transform([[1]])).toMatchObject({ rows: 1, columns: 0 });
  });
});

describe('FourierFeatures', () => {
  const x = coarse(normalMatrix(12, 3, 3));

  it.each(sized([400, 40_000], [400]))('estimates the kernel to about 1/√%d', async (features) => {
    const model = await FourierFeatures.fit(x, { sigma: 1.5, features });
    const exact = gaussianKernel(x, x, 1.5).flat();
    const errors = (await products(model, x)).map((value, k) => Math.abs(value - exact[k]));
    expect(Math.max(...errors)).toBeLessThan(4 / Math.sqrt(features));
  });

  it('takes one σ for each column, and is blind to the origin', async () => {
    const moved = x.map(([u, v, w]) => [4 * u + 1e12, v, w / 8]);
    const near = await FourierFeatures.fit(x, { sigma: 1 });
    const far = await FourierFeatures.fit(moved, { sigma: [4, 1, 1 / 8] });
    expect(await far.transform(moved)).toEqual(await near.transform(x));
    await expectError(() => FourierFeatures.fit(x, { sigma: [1] }), 'SHAPE_MISMATCH', /^sigma/);
  });

  it('draws other waves from another seed', async () => {
    const [first, second] = await Promise.all(
      [0, 1].map((seed) => FourierFeatures.fit(x, { seed })),
    );
    const [u, v] = [await first.transform(x), await second.transform(x)];
    expect(relativeError(u.data, v.data)).toBeGreaterThan(1);
  });

  it('refuses a phase that overflows', async () => {
    const model = await FourierFeatures.fit(x, { sigma: 1 });
    await expectError(() => model.transform([[1e308, 1e308, 1e308]]), 'NOT_FINITE', /sigma/);
  });
});

describe('KernelPCA', () => {
  it('agrees with scikit-learn, signs included', async () => {
    const model = await KernelPCA.fit(tall.x, { kernel, components: 3 });
    expect(relativeError(model.eigenvalues, tall.pca.eigenvalues)).toBeLessThan(1e-12);
    const { data } = await model.transform(tall.fresh);
    expect(relativeError(data, tall.pca.scores.flat())).toBeLessThan(1e-10);
  });

  it.each([kernel, { type: 'linear' }])(
    'finds nothing in identical points: $type',
    async (kernel) => {
      const model = await KernelPCA.fit([[0.1], [0.1], [0.1]], { kernel, components: 5 });
      expect([...model.eigenvalues]).toEqual([0, 0, 0]);
      expect([...(await model.transform([[3]])).data.map(Math.abs)]).toEqual([0, 0, 0]);
    },
  );

  it.skipIf(onJs)(
    'gives centred, uncorrelated components over several panels of sorted points',
    async () => {
      const x = normalMatrix(25_000, 6, 4).sort((u, v) => u[0] - v[0]);
      const model = await KernelPCA.fit(x, { kernel, rank: 200, selection: 'uniform' });
      const scores = (await model.transform(x)).to2DArray();
      const [u, v] = [column(scores, 0), column(scores, 1)];
      expect(relativeError([dot(u, u), dot(v, v)], model.eigenvalues)).toBeLessThan(1e-10);
      expect(dot(u, v)).toBeCloseTo(0, 7);
      expect(u.reduce((sum, value) => sum + value)).toBeCloseTo(0, 7);
    },
  );

  const circle = Array.from({ length: 200 }, (_, k) =>
    [Math.cos, Math.sin].map((f) => f((Math.PI * k) / 100)),
  );
  it.each([
    ['scattered points', normalMatrix(200, 5, 7), 2, 3],
    ['a nearly flat spectrum', normalMatrix(200, 5, 7), 0.1, 2],
    ['a wide kernel', normalMatrix(200, 5, 7), 300, 8],
    ['repeated eigenvalues', circle, 0.5, 4],
    ['three distinct points', Array.from({ length: 200 }, (_, k) => [k % 3]), 1, 2],
    ['fewer axes than components', Array.from({ length: 200 }, (_, k) => [k % 3]), 1, 4],
  ])(
    'gives the eigenpairs of the centred kernel matrix for %s',
    async (_, x, sigma, components) => {
      const centred = (a) =>
        a.map((row) => row.map((value) => value - row.reduce((s, v) => s + v) / row.length));
      const k = centred(transpose(centred(gaussianKernel(x, x, sigma))));
      const symmetric = k.map((row, i) => row.map((value, j) => (value + k[j][i]) / 2));
      const exact = eigh(symmetric).values.toSorted().reverse().slice(0, components);
      const model = await KernelPCA.fit(x, { kernel: { ...kernel, sigma }, components });
      expect(relativeError(model.eigenvalues, exact)).toBeLessThan(1e-10);
      const z = (await model.transform(x)).to2DArray();
      const stretched = z.map((row) => row.map((value, j) => value * exact[j]));
      expect(relativeError(product(k, z).flat(), stretched.flat())).toBeLessThan(1e-9);
      const overlaps = z[0].flatMap((_, i) => z[0].map((_, j) => (i === j ? exact[i] : 0)));
      expect(relativeError(product(transpose(z), z).flat(), overlaps)).toBeLessThan(1e-9);
    },
  );

  it.skipIf(onJs)(
    'takes all of some thousand points as landmarks, unless fewer do or are asked for',
    async () => {
      const landmarks = async (x, options) =>
        (await KernelPCA.fit(x, { kernel, ...options })).contents().arrays.points.rows;
      const x = normalMatrix(1200, 8, 8);
      expect(await landmarks(x)).toBe(1200);
      expect(await landmarks(x, { rank: 300 })).toBe(300);
      expect(await landmarks(normalMatrix(1200, 2, 8))).toBeLessThan(200);
    },
  );

  it.skipIf(onJs)('gives the same signs and components by either way', async () => {
    const x = normalMatrix(300, 4, 9);
    const scores = async (selection) =>
      (await (await KernelPCA.fit(x, { kernel, selection, components: 3 })).transform(x)).data;
    expect(relativeError(await scores('rpcholesky'), await scores('uniform'))).toBeLessThan(1e-8);
  });

  it('refuses a rank below the components', () =>
    expectError(
      () => KernelPCA.fit(tall.x, { components: 3, rank: 2 }),
      'INVALID_ARGUMENT',
      /rank/,
    ));

  it.skipIf(!hasData)(
    'gives the exact eigenvalues of white wine to 0.1% at rank 1,000',
    async () => {
      const options = { kernel: { type: 'gaussian', sigma: 2.5 }, components: 3, rank: 1000 };
      const { eigenvalues } = await KernelPCA.fit(whiteWine().x, options);
      [497.108876, 240.403534, 210.111661].forEach((exact, j) => {
        expect(Math.abs(eigenvalues[j] / exact - 1)).toBeLessThan(1e-3);
      });
    },
  );
});

describe.each([NystromFeatures, KernelPCA])('$name', (Model) => {
  it.each([
    [{ kernel: { type: 'sigmoid' } }, 'NOT_POSITIVE_SEMIDEFINITE'],
    [{ kernel: { type: 'sigmoid' }, selection: 'uniform' }, 'NOT_POSITIVE_SEMIDEFINITE'],
    [{ kernel: (u, v) => u[0] - 2 * v[0] }, 'NOT_SYMMETRIC'],
    [{ selection: [0, 24] }, 'INVALID_ARGUMENT'],
  ])('refuses %j', (options, code) => expectError(() => Model.fit(tall.x, options), code));
});
