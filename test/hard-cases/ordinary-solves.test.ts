/** Systems as users bring them: penalty rows, unknowns of many sizes, and singular ones. */
import { describe, expect, it } from 'vitest';
import { nystromPreconditioner, solve, solvePath, sparseMatrix } from '../../src/index.js';
import { onJs } from '../support/backend.js';
import { hasData, matrixMarket } from '../support/datasets.js';
import { expectError } from '../support/errors.js';
import { range } from '../support/fits.js';
import * as plain from '../support/plain.js';
import { FORMS, ones } from './support.js';

const { normalVector, relativeError, tabulate } = plain;

/** S(L + shift·I)S + diag(extra), for the Laplacian L of a square grid with free edges. */
function grid(side, { shift = 0, scale = () => 1, extra = () => 0 } = {}) {
  const csr = { rows: side ** 2, columns: side ** 2, indptr: [0], indices: [], values: [] };
  for (const k of range(side ** 2)) {
    const [i, j] = [Math.floor(k / side), k % side];
    const near = [
      i > 0 && k - side,
      j > 0 && k - 1,
      j < side - 1 && k + 1,
      i < side - 1 && k + side,
    ];
    const neighbours = near.filter((other) => other !== false);
    csr.indices.push(k, ...neighbours);
    csr.values.push((neighbours.length + shift) * scale(k) ** 2 + extra(k));
    csr.values.push(...neighbours.map((other) => -scale(k) * scale(other)));
    csr.indptr.push(csr.indices.length);
  }
  return sparseMatrix(csr);
}

const worstRatio = (x, expected) => Math.max(...expected.map((v, i) => Math.abs(x[i] / v - 1)));

describe.each([1e4, 1e10, 1e16, 1e30])('ends that are held by a penalty of %d', (p) => {
  const a = tabulate(5, 5, (i, j) => (i === j ? (i % 4 ? 2 : 1 + p) : -(Math.abs(i - j) === 1)));
  const b = [100 * p, 0, 0, 0, 20 * p];
  // The ends give way by the flow through them, over p.
  const flow = 80 / (4 + 2 / p);
  const expected = range(5).map((i) => 100 - flow / p - i * flow);

  it.each(['dense', 'sparse'])('give a straight line between them, %s', async (form) => {
    const result = await solve(FORMS[form](a), b);
    expect(result.converged).toBe(true);
    expect(worstRatio(result.x, expected)).toBeLessThan(1e-7);
    const [{ x }] = await solvePath(
      FORMS[form](a),
      b.map((v) => [v, -v]),
      { mus: [0] },
    );
    expect(worstRatio(plain.column(x.to2DArray(), 0), expected)).toBeLessThan(1e-7);
  });

  it.each(['none', 'diagonal', { rank: 2 }])(
    'are never passed off with %j',
    async (preconditioner) => {
      const options = { preconditioner, allowUnconverged: true };
      const { converged, x } = await solve(FORMS.sparse(a), b, options);
      expect(converged || preconditioner !== 'diagonal').toBe(true);
      if (converged) expect(worstRatio(x, expected)).toBeLessThan(1e-6);
    },
  );

  it('says what the small residual of a first step hides', async () => {
    const call = () => solve(FORMS.sparse(a), b, { maxIterations: 1, tolerance: 1e-2 });
    const { result } = await expectError(call, 'NOT_CONVERGED', /hides the error/);
    expect(result.residual).toBeLessThan(1e-2);
  });

  it('hold a grid in as many steps as any other penalty', async () => {
    const isHeld = (k) => k % 30 === 0 || k % 30 === 29;
    const held = grid(30, { extra: (k) => isHeld(k) * p });
    const sides = range(900).map((k) => isHeld(k) * p * (1 + (k % 30)));
    const { x, iterations } = await solve(held, sides);
    expect(
      worstRatio(
        x,
        range(900).map((k) => 1 + (k % 30)),
      ),
    ).toBeLessThan(1e-6 + 2 / p);
    expect(iterations).toBeLessThan(100);
  });
});

it('takes no more steps for unknowns that span four decades', async () => {
  const { uniform } = plain.randomSource(1);
  const s = range(1600).map(() => 1e4 ** uniform());
  const a = grid(40, { shift: 0.1, scale: (k) => s[k] });
  const expected = normalVector(1600, 2).map((value, k) => (3 + value / 2) / s[k]);
  const { x, iterations, plan } = await solve(a, await a.apply(expected));
  expect(worstRatio(x, expected)).toBeLessThan(1e-5);
  expect(iterations).toBeLessThan(90);
  expect(plan).toEqual({
    method: 'pcg',
    precision: 'double',
    preconditioner: 'diagonal',
    storedBytes: 0,
    fallbacks: [],
  });
});

it('puts the Nyström preconditioner on top of the diagonal, where both pay', async () => {
  const [n, g] = [300, plain.normalMatrix(300, 20, 3)];
  const s = range(n).map((i) => 10 ** ((i % 7) - 3));
  const core = tabulate(n, n, (i, j) => plain.dot(g[i], g[j]) + (i === j) * 1e-3);
  const a = core.map((row, i) => row.map((entry, j) => s[i] * s[j] * entry));
  const c = normalVector(n, 4);
  const b = c.map((value, i) => value * s[i]);
  const [automatic, jacobi] = [
    await solve(a, b),
    await solve(a, b, { preconditioner: 'diagonal' }),
  ];
  const found = automatic.x.map((value, i) => value * s[i]);
  expect(relativeError(found, plain.directSolve(core, c))).toBeLessThan(1e-7);
  expect(automatic.plan.preconditioner).toBe('nystrom');
  expect(automatic.iterations).toBeLessThan(jacobi.iterations / 2);
});

describe.skipIf(!hasData)('matrices from engineering', () => {
  const open = (name) => sparseMatrix(matrixMarket(name));

  it.each([
    ['bcsstk08.mtx', 250],
    ['1138_bus.mtx', 1200],
    ['bcsstk13.mtx', 1700],
  ])('%s needs at most %d steps of Jacobi, or a factorisation', async (name, most) => {
    const a = open(name);
    for (const preconditioner of [undefined, 'diagonal']) {
      const { x, iterations } = await solve(a, ones(a.rows), { preconditioner });
      expect(iterations).toBeLessThan(most);
      expect(relativeError(await a.apply(x), ones(a.rows))).toBeLessThan(1e-8);
    }
  });

  it('factors ex33 after steps that cost less than that, whatever maxIterations allows', async () => {
    const a = open('ex33.mtx');
    for (const maxIterations of [undefined, 3400, 3500]) {
      const { x, iterations, plan } = await solve(a, ones(a.rows), {
        tolerance: 1e-6,
        maxIterations,
      });
      expect(relativeError(await a.apply(x), ones(a.rows))).toBeLessThan(1e-6);
      expect(plan).toMatchObject({ method: 'direct', storedBytes: 8 * a.rows ** 2 });
      expect(plan.fallbacks.at(-1)).toBe('direct');
      // A multiplication in a sparse product takes as long as some ten in a factorisation.
      expect(10 * iterations * a.values.length).toBeLessThan(a.rows ** 3 / 6);
    }
  });
});

describe.each([2, 6, 40, ...(onJs ? [] : [200])])('the Laplacian of a grid of side %d', (side) => {
  const [a, n] = [grid(side), side ** 2];

  it.each([undefined, 'none'])(
    'is called singular, and b inconsistent (%s)',
    async (preconditioner) => {
      for (const b of [ones(n), normalVector(n, 5).map((value) => value + 0.3)]) {
        const call = () => solve(a, b, { preconditioner });
        const { result } = await expectError(call, 'NOT_CONVERGED', /singular.*b is inconsistent/);
        expect(result.iterations).toBeLessThan(20 * side + 20);
      }
    },
  );

  it('is solved for a b in its range', async () => {
    const b = await a.apply(normalVector(n, 6));
    const gaps = (await a.apply((await solve(a, b)).x)).map((value, i) => value - b[i]);
    expect(Math.sqrt(plain.dot(gaps, gaps) / plain.dot(b, b))).toBeLessThan(1e-8);
  });
});

it('solves with a kernel matrix that is indefinite only by its six decimals', async () => {
  const points = plain.normalMatrix(150, 2, 7);
  const k = plain
    .gaussianKernel(points, points, 2)
    .map((row) => row.map((v) => Number(v.toFixed(6))));
  const b = plain.times(k, normalVector(150, 8));
  for (const mu of [0, 1e-7, 1e-3]) {
    const { x } = await solve(k, b, { mu });
    expect(plain.residualOf(k, x, b, mu)).toBeLessThan(1e-8);
  }
});

it("asks an operator for its diagonal if Jacobi's preconditioner is demanded", () => {
  const { rows, columns, apply } = plain.operatorOf([[2]]);
  const call = () => solve({ rows, columns, apply }, [1], { preconditioner: 'diagonal' });
  return expectError(call, 'INVALID_ARGUMENT', /no diagonal\(\)/);
});

it('keeps a preconditioner and a plan from being changed', async () => {
  const preconditioner = await nystromPreconditioner(plain.hilbert(4), { mu: 0.1 });
  expect(() => (preconditioner.mu = 1)).toThrow(TypeError);
  const { plan } = await solve(plain.hilbert(4), ones(4), { mu: 0.1, preconditioner });
  expect(() => plan.fallbacks.push('direct')).toThrow(TypeError);
});
