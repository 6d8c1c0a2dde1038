import type { Workload } from '../harness/workload.js';
import { backends } from './backends.js';
import { columns } from './columns.js';
import { denseNystrom } from './dense.js';
import { leadingEigenpairs } from './eigen.js';
import { growth, hardFits } from './hard.js';
import { housingFit } from './housing.js';
import { kernels } from './kernels.js';
import { matrixProduct } from './matmul.js';
import { dropIns } from './ml.js';
import { mnistInFull, mnistInLittleMemory } from './mnist.js';
import { kernelProduct } from './product.js';
import { scaleOnCenters } from './scale-centers.js';
import { scaleExactly } from './scale-exact.js';
import { shuttleSolve } from './shuttle.js';
import { threads } from './threads.js';

/** The longest come last, so that an interrupted run has the most to show. */
export const workloads: Workload[] = [
  housingFit,
  kernelProduct({ features: 8 }),
  kernelProduct({ features: 64, speedup: 3 }),
  kernelProduct({ features: 8, vectors: 10 }),
  kernels,
  threads,
  denseNystrom('gaussian'),
  denseNystrom('sparse', 3.5),
  ...leadingEigenpairs,
  columns,
  matrixProduct,
  backends,
  ...dropIns,
  shuttleSolve,
  ...hardFits,
  growth,
  scaleOnCenters,
  scaleExactly,
  mnistInLittleMemory,
  mnistInFull,
];
