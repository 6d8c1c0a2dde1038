/** Every job beside its strongest peer, from the files of earlier runs: a chart, and a table. */
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { UsageError } from '../harness/errors.js';
import type { Measured, Results, WorkloadResult } from '../harness/results.js';
import { FAINT, INK, renderSvg } from '../harness/svg.js';
import { formatNumber, formatSeconds } from '../harness/units.js';
import type { Row } from './everyday.js';

type Comparison = Required<Pick<Row, 'name' | 'title' | 'peer' | 'seconds' | 'peerSeconds'>>;

const speedOf = ({ seconds, peerSeconds }: Comparison): number => peerSeconds / seconds;

function againstStrongest({ name, title, sides }: WorkloadResult): Comparison[] {
  const counted = sides.filter((side): side is Measured => side.status === 'accurate');
  const peers = counted.filter(({ ours }) => !ours);
  const peer = peers.sort((a, b) => a.seconds.median - b.seconds.median).at(0);
  if (!peer || counted[0] !== sides[0]) return [];
  const [seconds, peerSeconds] = [counted[0].seconds.median, peer.seconds.median];
  return [{ name, title, peer: peer.name, seconds, peerSeconds }];
}

function read(path: string): Comparison[] {
  if (!existsSync(path)) throw new UsageError(`${path} is missing; run the benchmarks first.`);
  const file = JSON.parse(readFileSync(path, 'utf8')) as Results | { jobs: Row[] };
  if ('workloads' in file) return file.workloads.flatMap(againstStrongest);
  return file.jobs.flatMap(({ seconds, peerSeconds, ...job }) =>
    seconds && peerSeconds ? [{ ...job, seconds, peerSeconds }] : [],
  );
}

/** Bars from 1 on a logarithmic axis, so that a loss points the other way. */
function chart(jobs: Comparison[]): string {
  const [header, bar] = [76, 17];
  const data = jobs.map((job) => ({
    value: Math.log2(speedOf(job)),
    itemStyle: { color: speedOf(job) >= 1 ? '#0969da' : '#cf222e' },
    label: {
      show: true,
      position: speedOf(job) >= 1 ? 'right' : 'left',
      color: INK,
      fontSize: 11,
      formatter: `${formatNumber(speedOf(job))} ×`,
    },
  }));
  const names = {
    type: 'category',
    inverse: true,
    axisLine: { show: false },
    axisTick: { show: false },
  };
  const axisLabel = { color: INK, interval: 0, fontSize: 11 };
  const powers = data.map(({ value }) => value);
  return renderSvg(900, header + bar * jobs.length + 16, {
    title: {
      text: "The strongest peer's time over ours",
      subtext: 'Blue is faster than the peer, and red is slower.',
      left: 20,
      top: 6,
      itemGap: 6,
      textStyle: { fontSize: 16, color: INK },
      subtextStyle: { color: FAINT },
    },
    grid: { left: 170, right: 260, top: header, height: bar * jobs.length },
    xAxis: {
      position: 'top',
      min: Math.floor(Math.min(...powers, 0) - 1),
      max: Math.ceil(Math.max(...powers, 0) + 0.7),
      interval: 1,
      axisLabel: { color: FAINT, formatter: (power: number) => `${2 ** power}` },
    },
    yAxis: [
      { ...names, data: jobs.map(({ name }) => name), axisLabel },
      { ...names, data: jobs.map(({ peer }) => peer), axisLabel: { ...axisLabel, color: FAINT } },
    ],
    series: [{ type: 'bar', barWidth: '70%', data }],
  });
}

/** Of several files, the last to have a job gives it. */
export async function main(args: string[]): Promise<number> {
  const folder = join('build', 'bench');
  const { values, positionals } = parseArgs({
    args,
    allowPositionals: true,
    options: { chart: { type: 'string', default: join(folder, 'speed.svg') } },
  });
  const usual = ['results.json', 'everyday.json'].map((name) => join(folder, name));
  const found = (positionals.length > 0 ? positionals : usual).flatMap(read);
  const jobs = [...new Map(found.map((job) => [job.name, job])).values()];
  writeFileSync(values.chart, chart(jobs));
  console.log('| Job | Problem | Time | Peer | Its time | Speed |\n|---|---|---|---|---|---|');
  for (const job of jobs) {
    const times = [formatSeconds(job.seconds), job.peer, formatSeconds(job.peerSeconds)];
    console.log(
      `| ${[`\`${job.name}\``, job.title, ...times, formatNumber(speedOf(job))].join(' | ')} |`,
    );
  }
  return 0;
}
