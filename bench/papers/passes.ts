/** What each pass more gains, where eigenvalues fall fast, slowly, and with either sign. */
import { type BuiltInOperator, kernelMatrix, nystrom, sparseMatrix } from 'nystrom';
import { matrixMarket, normalTable, sliceRows, whiteWine } from '../datasets/index.js';
import { entriesOf, factorsOf, inTurn, Judge, medianOver, multiples } from './dense.js';
import type { Curve, Figure, Panel } from './figure.js';

const TRIALS = 3;

async function panel(title: string, a: BuiltInOperator, definite: boolean): Promise<Panel> {
  const judge = new Judge(await entriesOf(a), 'frobenius');
  const ranks = multiples(20, 5);
  const curves = await inTurn([1, 2, 3], async (passes): Promise<Curve> => {
    const error = (rank: number): Promise<number> =>
      medianOver(TRIALS, async (seed) =>
        judge.error(await factorsOf(nystrom(a, { rank, passes, definite, seed }))),
      );
    const errors = await inTurn(ranks, async (rank) => (await error(rank)) / judge.best(rank));
    return { name: `passes: ${passes}`, role: 'ours', errors };
  });
  const best: Curve = { name: 'best possible', role: 'best', errors: ranks.map(() => 1) };
  return { title, x: ranks, curves: [...curves, best], ceiling: 5 };
}

export async function passes(): Promise<Figure> {
  const wine = kernelMatrix(sliceRows(whiteWine().x, 0, 1200), { type: 'gaussian', sigma: 0.7 });
  const plate = kernelMatrix(normalTable(1000, 1, 'points'), { type: 'thinPlate', sigma: 1 });
  return {
    title: 'What a pass more gains',
    subtitle: `Frobenius error of nystrom over the best possible at that rank; median of ${TRIALS} seeds.`,
    xLabel: 'rank',
    panels: [
      await panel('1138_bus: falling spectrum', sparseMatrix(matrixMarket('1138_bus.mtx')), true),
      await panel('Thin-plate kernel: indefinite', plate, false),
      await panel('Narrow kernel of wine: flat', wine, true),
    ],
  };
}
