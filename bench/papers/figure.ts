/** Errors as a row of line plots with one legend: as an SVG picture, and as text. */
import { FAINT, INK, renderSvg } from '../harness/svg.js';

export interface Curve {
  name: string;
  /**
   * A method of the library, a baseline from a paper, the least error of any approximation, or the
   * one error of a method that does not depend on `x`.
   */
  role: 'ours' | 'baseline' | 'best' | 'level';
  /** One for each `x` of the panel, unless it ends early; NaN where the method broke down. */
  errors: number[];
  /** Its own `x`, in a figure that is timed. */
  x?: number[];
  /** What to print beside it there, such as its settings. */
  note?: string;
}

export interface Panel {
  title: string;
  x: number[];
  curves: Curve[];
  /** The top of the error axis, which is then linear. */
  ceiling?: number;
  /** The step between the labelled values of `x`, where they are too many to label them all. */
  tick?: number;
}

export interface Figure {
  title: string;
  subtitle: string;
  xLabel: string;
  /** Whether each `x` is twice the one before. */
  doubling?: boolean;
  /** Whether each curve has its own `x`, in seconds. */
  timed?: boolean;
  panels: Panel[];
}

const [WIDTH, HEIGHT, MARGIN, AXIS] = [900, 400, 20, 50];
/** Okabe and Ito's colours, which stay distinct with any colour vision. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000'];
const SYMBOLS = ['circle', 'rect', 'triangle', 'diamond'];

function line({ name, role, errors, x: own }: Curve, shared: number[], style: number): object {
  const x = own ?? shared;
  const color = role === 'best' ? '#afb8c1' : COLOURS[style % COLOURS.length];
  const symbol = SYMBOLS[style % SYMBOLS.length];
  const breakdown = {
    show: true,
    position: 'bottom',
    distance: 14,
    color,
    formatter: 'then fails',
  };
  return {
    type: 'line',
    name,
    data: errors.map((error, i) => ({
      value: [x[i], Number.isNaN(error) ? null : error],
      label: Number.isNaN(errors[i + 1]) ? breakdown : undefined,
      // A timed curve has too many points to mark them all.
      ...(own && i < errors.length - 1 && { symbol: 'none' }),
    })),
    color,
    // A baseline's marks are large and hollow, so that they show where it agrees with a method.
    symbol: { ours: symbol, baseline: `empty${symbol}`, best: 'none', level: 'none' }[role],
    symbolSize: role === 'ours' ? 6 : 10,
    lineStyle: {
      width: { ours: 2, baseline: 1.3, best: 5, level: 2 }[role],
      type: role === 'baseline' || role === 'level' ? 'dashed' : 'solid',
    },
    z: { ours: 4, baseline: 3, best: 2, level: 2 }[role],
  };
}

/** Whole decades around the errors, with at most six steps between the labels. */
function logAxis({ curves }: Panel): object {
  const exponents = curves.flatMap(({ errors }) => errors.filter((e) => e > 0).map(Math.log10));
  const [low, high] = [Math.floor(Math.min(...exponents)), Math.ceil(Math.max(...exponents))];
  const step = Math.ceil((high - low) / 6);
  return {
    type: 'log',
    logBase: 10 ** step,
    min: 10 ** (step * Math.floor(low / step)),
    max: 10 ** (step * Math.ceil(high / step)),
    axisLabel: { margin: 10, formatter: (value: number) => `1e${Math.round(Math.log10(value))}` },
  };
}

function xScale({ x, tick }: Panel, { doubling, timed }: Figure): object {
  if (timed) return { type: 'log', min: 0.01, max: 10 };
  const scale = doubling
    ? { type: 'log', logBase: 2 }
    : { type: 'value', interval: tick ?? x[1] - x[0] };
  return { ...scale, min: x[0], max: x.at(-1) };
}

export function drawFigure(figure: Figure): string {
  const { title, subtitle, xLabel, panels } = figure;
  const names = [...new Set(panels.flatMap(({ curves }) => curves.map(({ name }) => name)))];
  const width = (WIDTH - 2 * MARGIN) / panels.length;
  const left = (panel: number): number => MARGIN + AXIS + panel * width;
  return renderSvg(WIDTH, HEIGHT, {
    title: [
      {
        text: title,
        subtext: subtitle,
        left: MARGIN,
        top: 8,
        itemGap: 6,
        textStyle: { fontSize: 16, color: INK },
        subtextStyle: { color: FAINT },
      },
      ...panels.map((panel, i) => ({
        text: panel.title,
        left: left(i) - 5,
        top: 60,
        textStyle: { fontSize: 13, color: INK },
      })),
    ],
    legend: { data: names, bottom: 8, itemGap: 20, textStyle: { color: INK } },
    grid: panels.map((_, i) => ({ left: left(i), width: width - AXIS - 14, top: 92, bottom: 88 })),
    xAxis: panels.map((panel, gridIndex) => ({
      gridIndex,
      ...xScale(panel, figure),
      name: xLabel,
      nameLocation: 'middle',
      nameGap: 26,
      axisLine: { onZero: false },
      splitLine: { show: false },
    })),
    yAxis: panels.map((panel, gridIndex) => ({
      gridIndex,
      ...(panel.ceiling ? { type: 'value', min: 0, max: panel.ceiling } : logAxis(panel)),
    })),
    series: panels.flatMap(({ x, curves }, panel) =>
      curves.map((curve) => ({
        ...line(curve, x, names.indexOf(curve.name)),
        xAxisIndex: panel,
        yAxisIndex: panel,
      })),
    ),
  });
}

export function describeFigure({ title, subtitle, xLabel, timed, panels }: Figure): string {
  const row = (name: string, cells: string[]): string =>
    `  ${name.padEnd(26)}${cells.map((cell) => cell.padStart(9)).join('')}`;
  const cell = (error: number): string => (Number.isNaN(error) ? 'fails' : error.toExponential(2));
  const ending = ({ name, x = [], errors, note = '' }: Curve): string =>
    `${row(name, [x[x.length - 1].toFixed(2), cell(errors[errors.length - 1])])}  ${note}`.trimEnd();
  const tables = panels.flatMap(({ title: heading, x, curves, tick }) => {
    if (timed) return [heading, row('', [xLabel, 'residual']), ...curves.map(ending)];
    const labelled = (_: number, i: number): boolean => !tick || x[i] % tick === 0;
    return [
      heading,
      row(xLabel, x.filter(labelled).map(String)),
      ...curves.map(({ name, errors }) => row(name, errors.filter(labelled).map(cell))),
    ];
  });
  return [`${title}. ${subtitle}`, ...tables].join('\n');
}
