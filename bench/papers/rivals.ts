/** Frangella, Tropp and Udell, "Randomized Nyström Preconditioning", sections 6.2 and 6.5. */
import { FourierFeatures, kernelMatrix, solve, type SolveOptions, solvePath } from 'nystrom';
import { evenlySpaced, housing, pickRows, shuttle, type Table } from '../datasets/index.js';
import { norm } from '../workloads/support/measures.js';
import { normalEquations } from '../workloads/support/shuttle.js';
import { inTurn } from './dense.js';
import type { Curve, Figure, Panel } from './figure.js';
import { adaptiveHessianSketch } from './rivals/hessian-sketch.js';
import { randomFeatures, rokhlinTygert } from './rivals/preconditioned.js';
import { pcg, residualOf, type Solver, type System, Trace } from './rivals/race.js';

const [ROWS, FEATURES] = [20_000, 2000];
const MUS = [1e-2, 1e-4, 1e-6, 1e-8, 1e-10, 1e-12];
/** The seconds after which a rival is stopped. */
const DEADLINE = 5;

/** The settings of one rival, by their description. */
type Settings = [description: string, make: () => Solver][];
type Rivals = Record<string, Settings>;

/** The library's default may factor the matrix. With a named preconditioner it must iterate. */
const OURS: Record<string, Pick<SolveOptions, 'preconditioner'>> = {
  'solve, by default': {},
  'Nyström PCG': { preconditioner: { strategy: 'cost' } },
};

const PLAIN: Rivals = { 'plain CG': [['', () => pcg]] };

function ridgeRivals(g: Table): Rivals {
  const sketched = (rows: number): Settings[0] => [`${rows} rows`, () => rokhlinTygert(g, rows)];
  const adaptive = (rows: number): Settings =>
    [0.18, 0.5].map((rho) => [
      `from ${rows} rows, ρ = ${rho}`,
      () => adaptiveHessianSketch(g, rows, rho),
    ]);
  return {
    ...PLAIN,
    'Rokhlin–Tygert': [1, 0.5, 0.25, 2, 4].map((multiple) => sketched(multiple * g.columns)),
    'adaptive IHS': [1, 0.5, 4, 1 / 16].flatMap((multiple) => adaptive(multiple * g.columns)),
  };
}

const relativeResidual = async (system: System, x: Float64Array): Promise<number> =>
  norm(await residualOf(system, x)) / norm(system.b);

/** What is drawn of a run. */
type Course = Pick<Trace, 'seconds' | 'residuals'> & { isFinished: boolean };

/** A rival's curve is that of its best setting: the first to finish, or else the furthest on. */
async function rivalCurves(
  rivals: Rivals,
  race: (solver: Solver, deadline: number) => Promise<Course>,
): Promise<Curve[]> {
  const last = (values: number[]): number => values.at(-1) ?? Infinity;
  return inTurn(Object.entries(rivals), async ([name, settings]) => {
    let best: (Course & { note: string }) | undefined;
    for (const [note, make] of settings) {
      const course = await race(make(), best?.isFinished ? last(best.seconds) : DEADLINE);
      const isFurther =
        !best || (!best.isFinished && last(course.residuals) < last(best.residuals));
      if (course.isFinished || isFurther) best = { ...course, note };
    }
    return {
      name,
      role: 'baseline',
      x: best?.seconds,
      errors: best?.residuals ?? [],
      note: best?.note,
    };
  });
}

async function solvePanel(title: string, system: System, rivals: Rivals): Promise<Panel> {
  const { a, b, mu, tolerance } = system;
  // The residual of a finished run is recomputed from its answer, off the clock.
  const finish = async (trace: Trace, x: Float64Array): Promise<Course> => {
    const [isFinished, seconds] = [!trace.isLate, [...trace.seconds, trace.elapsed]];
    const last = isFinished ? await relativeResidual(system, x) : Math.min(...trace.residuals);
    return { isFinished, seconds, residuals: [...trace.residuals, last] };
  };
  // A first call pays for the threads and the compiler.
  await solve(a, b, { mu, tolerance: 0.1 });
  const ours = await inTurn(Object.entries(OURS), async ([name, options]): Promise<Curve> => {
    const trace = new Trace();
    const { x, plan, iterations } = await solve(a, b, {
      mu,
      tolerance,
      ...options,
      onProgress: ({ residual }) => residual !== undefined && trace.record(residual),
    });
    const { seconds, residuals } = await finish(trace, x);
    const note = `${plan?.method}, ${plan?.precision} precision, ${iterations} iterations`;
    return { name, role: 'ours', x: seconds, errors: residuals, note };
  });
  const theirs = await rivalCurves(rivals, async (solver, deadline) => {
    const trace = new Trace(deadline);
    return finish(trace, await solver(system, new Float64Array(b.length), trace));
  });
  return { title, x: [], curves: [...ours, ...theirs] };
}

/** One point for each shift that is solved: its solution's residual in the last system of the path. */
async function pathPanel(title: string, system: System, rivals: Rivals): Promise<Panel> {
  const { a, b, tolerance } = system;
  const ours = await inTurn(Object.entries(OURS), async ([name, options]): Promise<Curve> => {
    // The call gives all its solutions at the end, so each point is a call for the path up to it.
    const points = await inTurn([...MUS.keys()], async (k) => {
      const trace = new Trace();
      const results = await solvePath(a, b, { mus: MUS.slice(0, k + 1), tolerance, ...options });
      return [trace.elapsed, await relativeResidual(system, results[k].x)];
    });
    return { name, role: 'ours', x: points.map(([t]) => t), errors: points.map(([, r]) => r) };
  });
  const theirs = await rivalCurves(rivals, async (solver, deadline) => {
    const [trace, seconds, solutions] = [new Trace(deadline), [] as number[], [] as Float64Array[]];
    for (const mu of MUS) {
      const x = await solver(
        { ...system, mu },
        solutions.at(-1) ?? new Float64Array(b.length),
        trace,
      );
      solutions.push(x);
      seconds.push(trace.elapsed);
      if (trace.isLate) break;
    }
    const isFinished = !trace.isLate;
    return {
      isFinished,
      seconds,
      residuals: await inTurn(solutions, (x) => relativeResidual(system, x)),
    };
  });
  return { title, x: [], curves: [...ours, ...theirs] };
}

async function ridgePanels(): Promise<Panel[]> {
  const whole = shuttle();
  const picked = evenlySpaced(ROWS, whole.x.rows);
  const x = pickRows(whole.x, picked);
  const g = await (await FourierFeatures.fit(x, { sigma: 0.75, features: FEATURES })).transform(x);
  const y = Float64Array.from(picked, (i) => whole.y[i]);
  const system = { ...normalEquations(g, y), mu: Math.min(...MUS), tolerance: 1e-10 };
  return [
    await solvePanel('Ridge, 20,000 × 2,000', system, ridgeRivals(g)),
    await pathPanel('Its path, μ = 1e-2 to 1e-12', system, ridgeRivals(g)),
  ];
}

function kernelPanel(): Promise<Panel> {
  const { x, y } = housing().train;
  const sigma = 2;
  const a = kernelMatrix(x, { type: 'gaussian', sigma });
  const settings = [1000, 2000, 4000, 500].flatMap((features): Settings =>
    [10, 1].map((inflation) => [
      `${features} features, shift ${inflation}μ`,
      () => randomFeatures(x, { sigma, features, inflation }),
    ]),
  );
  const rivals = { ...PLAIN, 'random-feature PCG': settings };
  return solvePanel('Kernel ridge, 16,512 rows', { a, b: y, mu: 0.01, tolerance: 1e-8 }, rivals);
}

export async function rivals(): Promise<Figure> {
  return {
    title: 'Nyström PCG and its rivals',
    subtitle: `Least relative residual so far, with set-up on the clock. Each rival has its best sketch size, and at most ${DEADLINE} s.`,
    xLabel: 'seconds',
    timed: true,
    panels: [...(await ridgePanels()), await kernelPanel()],
  };
}
