/** Arbitrary calls of the binding: a valid one, with up to three faults. All choices are data. */
import fc from 'fast-check';

const PROFILES = `gaussian laplacian matern12 matern32 matern52 cauchy linear polynomial sigmoid
  multiquadric thinPlate epanechnikov squaredDistance manhattanDistance`.split(/\s+/);
const VAST = [2 ** 31 - 1, 2 ** 31, 2 ** 32 + 1, 2 ** 40, 2 ** 53];
const NUMBERS = [0, 1, 2, -1, 0.5, NaN, Infinity, -Infinity, 1e308, 5e-324, 2 ** 64, ...VAST];
const WRONG = [undefined, null, 'text', true, 1n, {}, [], [1], Symbol(), new Uint8Array(64)];

/** No array is longer, so a matrix that is vast and not empty overruns its own. */
const MAX_LENGTH = 2 ** 17;

const mostly = (usual, rare) => fc.oneof({ arbitrary: usual, weight: 6 }, rare);
const size = mostly(fc.nat(9), fc.constantFrom(16, 17, 33, 65, 81, 130, 170));
const sizes = mostly(
  fc.tuple(size, size, size),
  fc.oneof(
    fc.shuffledSubarray([513, 3, 33], { minLength: 3 }),
    fc
      .tuple(fc.constantFrom(...VAST), fc.nat(1))
      .chain(([vast, other]) => fc.shuffledSubarray([vast, 0, other], { minLength: 3 })),
  ),
);

/** Makes the parts of valid arguments, taking each choice from `next`. */
function parts(next) {
  const pick = (list) => list[next() % list.length];
  const array = (Type, length, entry = () => (next() % 2001) / 1000 - 1) => {
    const bytes = Math.min(length, MAX_LENGTH) * Type.BYTES_PER_ELEMENT;
    // One that is not resizable comes from malloc, so AddressSanitizer knows its ends.
    const options = next() % 4 === 0 ? { maxByteLength: bytes } : undefined;
    const data = new Type(new ArrayBuffer(bytes, options));
    for (let i = 0; i < data.length; i++) data[i] = entry(i);
    return data;
  };
  const rows = (m, n, Type = Float64Array) => {
    const [offset, rowStride] = [pick([0, 3]), n + pick([0, 0, 2])];
    const data = array(Type, m * n === 0 ? 0 : offset + (m - 1) * rowStride + n);
    return { data, offset, rows: m, columns: n, rowStride, columnStride: 1 };
  };
  const columns = (m, n, Type) => {
    const a = rows(n, m, Type);
    return { ...a, rows: m, columns: n, rowStride: 1, columnStride: a.rowStride };
  };
  const indices = (length, limit) => array(Int32Array, length, () => next() % limit);
  const doubles = (length) => array(Float64Array, length);
  return {
    pick,
    array,
    rows,
    columns,
    indices,
    doubles,
    T: pick([Float64Array, Float32Array]),
    any: (m, n, Type) => pick([rows, columns])(m, n, Type),
    definite(n) {
      const a = rows(n, n);
      for (let i = 0; i < Math.min(n, 600); i++) a.data[a.offset + i * (a.rowStride + 1)] = n;
      return a;
    },
    csr(m, n) {
      let end = 0;
      const indptr = array(Int32Array, m + 1, (i) => (end += i && n && next() % 4));
      return { rows: m, columns: n, indptr, indices: indices(end, n), values: doubles(end) };
    },
    scalars: { alpha: pick([1, -0.5, 0]), beta: pick([0, 1, 2]) },
    stream: { seed: next(), stream: next() },
    kernel: { profile: pick(PROFILES), scale: 0.5, offset: 1, degree: pick([0, 1, 3]) },
    flag: () => next() % 2 === 0,
  };
}

function strips(p, n) {
  const count = n > 1024 ? 0 : p.pick([0, 1, 2]);
  const ends = [Math.min(n, 512), n].slice(0, Math.min(count, Math.ceil(n / 512)));
  return ends.map((end, i) => new p.T((end - 512 * i) * end));
}

/** Arguments that are valid at most sizes m, n and k. */
export const VALID = {
  gemm(p, m, n, k) {
    const [A, B, C] = p.pick([[p.T, p.T, p.T], [Float32Array], [undefined, Float32Array]]);
    return { ...p.scalars, a: p.any(m, k, A), b: p.any(k, n, B), c: p.any(m, n, C) };
  },
  syrk: (p, m, n) => ({ ...p.scalars, a: p.any(m, n, p.T), c: p.rows(m, m) }),
  gramProduct: (p, m, n, k) => {
    return { g: p.rows(m, n), weights: p.doubles(m), v: p.any(n, k), out: p.any(n, k) };
  },
  trsm: (p, m, n) => ({ triangle: p.any(m, m, p.T), lower: p.flag(), b: p.any(m, n, p.T) }),
  potrf: (p, n) => ({ a: p.definite(n) }),
  pstrf: (p, n) => ({ a: p.definite(n), tolerance: 0, pivots: p.indices(n, 1) }),
  getrf: (p, m, n) => ({ a: p.columns(m, n), pivots: p.indices(m, 1) }),
  geqrf: (p, m, n) => ({ a: p.columns(m, n), r: p.any(Math.min(m, n), n) }),
  syevd: (p, n) => ({ a: p.columns(n, n), values: p.doubles(n) }),
  geev(p, n) {
    const [real, imaginary] = [p.doubles(n), p.doubles(n)];
    return { a: p.columns(n, n), real, imaginary, vectors: p.columns(n, n) };
  },
  gesdd(p, m, n) {
    const k = Math.min(m, n);
    return { a: p.columns(m, n), u: p.columns(m, k), values: p.doubles(k), vt: p.columns(k, n) };
  },
  combine: (p, m, n) => ({ ...p.scalars, a: p.any(m, n, p.T), b: p.any(m, n), c: p.any(m, n) }),
  applyFunction(p, m, n) {
    const name = p.pick(['cosine', 'logistic', 'softplus', 'squareRoot']);
    return { name, alpha: 2, a: p.any(m, n) };
  },
  gather(p, m, n, k) {
    const columns = p.flag() ? p.indices(n, n) : undefined;
    return { a: p.any(m, n, p.T), rows: p.indices(k, m), columns, out: p.any(k, n) };
  },
  rowDots: (p, m, n) => ({ a: p.any(m, n, p.T), b: p.any(m, n), out: p.doubles(m) }),
  extremes: (p, m, n) => ({ a: p.any(m, n), out: p.doubles(2) }),
  asymmetry: (p, n) => ({ a: p.any(n, n), out: p.doubles(2) }),
  distinctRows: (p, m, n) => ({
    a: p.rows(m, n),
    groups: p.indices(m, 1),
    firsts: p.indices(m, 1),
  }),
  advise: (p, m, n) => ({
    array: p.array(p.T, m * n),
    advice: p.pick(['huge', 'discard']),
  }),
  sparseProduct(p, m, n, k) {
    const [left, right] = p.pick([
      [p.csr, p.any],
      [p.any, p.csr],
      [p.csr, p.csr],
    ]);
    return { a: left(m, k), b: right(k, n), out: p.any(m, n) };
  },
  sparseGather: (p, m, n, k) => {
    return { a: p.csr(m, n), rows: p.indices(k, m), columns: p.indices(k, n), out: p.any(k, k) };
  },
  sparseTranspose(p, m, n) {
    const a = p.csr(m, n);
    const count = a.values.length;
    return {
      a,
      indptr: p.indices(n + 1, 1),
      indices: p.indices(count, 1),
      values: p.doubles(count),
    };
  },
  sparseAsymmetry: (p, n) => ({ a: p.csr(n, n), out: p.doubles(2) }),
  scaledGram: (p, m, n) => ({
    g: p.flag() ? p.csr(m, n) : p.any(m, n),
    scales: p.doubles(m),
    out: p.any(n, n),
  }),
  conjugateSteps(p, n, steps) {
    const a = p.csr(n, n);
    const count = a.values.length;
    const copy = {
      ...{ order: p.indices(n, n), indptr: p.indices(n + 1, count + 1), filled: p.flag() },
      ...{ indices: p.indices(count, n), values: p.doubles(count) },
    };
    return {
      ...Object.fromEntries(['scales', 'x', 'r', 'p', 'q'].map((name) => [name, p.doubles(n)])),
      ...{ a, mu: 1, preconditioned: p.flag(), rho: 1, ...(p.flag() && { copy }) },
      ...{ limits: p.doubles(3), record: p.any(steps, 4) },
    };
  },
  sparseSigns(p, m, n, k) {
    const count = m * Math.min(n, k);
    const arrays = { indptr: p.indices(m + 1, 1), indices: p.indices(count, 1) };
    return { ...p.stream, ...arrays, values: p.doubles(count), columns: n, magnitude: 1 };
  },
  dct: (p, m, n) => ({ a: p.any(m, n), inverse: p.flag(), orthonormal: p.flag() }),
  kernelBlock: (p, m, n, k) => {
    return { kernel: p.kernel, x: p.rows(m, k, p.T), y: p.rows(n, k, p.T), out: p.any(m, n, p.T) };
  },
  kernelDiagonal: (p, m, k) => ({ kernel: p.kernel, x: p.rows(m, k), out: p.rows(1, m) }),
  kernelGradient: (p, m, k) => ({
    kernel: { ...p.kernel, profile: p.pick(['gaussian', 'laplacian', 'matern12', 'matern52']) },
    ...{ x: p.columns(m, k), w: p.rows(m, m), out: p.doubles(k) },
  }),
  kernelStrips: (p, m, k) => ({ kernel: p.kernel, x: p.rows(m, k, p.T), strips: strips(p, m) }),
  kernelProduct(p, m, n, k) {
    const width = p.pick([k, 1, 17]);
    const common = { kernel: p.kernel, x: p.rows(m, k, p.T), out: p.any(m, width) };
    if (p.flag()) return { ...common, strips: strips(p, m), v: p.any(m, width) };
    const mirror = p.flag() ? { v: p.any(m, width), out: p.any(n, width) } : undefined;
    return { ...common, y: p.rows(n, k, p.T), v: p.any(n, width), mirror };
  },
  treeOrder: (p, m, k) => ({ x: p.rows(m, k, Float32Array), order: p.indices(m, 1) }),
  nearestEarlier(p, m, n, k) {
    const lists = { rows: p.indices(n, m), out: p.indices(n * p.pick([1, 5, 70]), 1) };
    return { x: p.rows(m, k, Float32Array), order: p.indices(m, m), ranks: p.doubles(m), ...lists };
  },
  inverseFactor(p, m, n, k) {
    const [rank, entries, candidates] = [p.pick([0, 3, 17]), p.pick([1, 9]), p.pick([0, 4, 70])];
    return {
      ...{ kernel: p.kernel, x: p.rows(m, k, p.T), f: p.rows(m, rank, p.T) },
      ...{ scales: p.doubles(m), shifts: p.doubles(m), w: p.rows(n, rank, p.T) },
      ...{ rows: p.indices(n, m), candidates: p.indices(n * candidates, m) },
      ...{ indices: p.indices(n * entries, 1), values: p.doubles(n * entries) },
    };
  },
  random: (p, m, n) => {
    return { ...p.stream, distribution: p.pick(['uniform', 'normal']), out: p.doubles(m * n) };
  },
  draw: (p, m, n) => ({ ...p.stream, weights: p.doubles(m), floor: 0, out: p.indices(n, 1) }),
  largest: (p, m, n) => ({ values: p.doubles(m + n), out: p.indices(n, 1) }),
  fourierFeatures(p, m, n, k) {
    const rows = { origin: p.any(1, k), factors: p.any(1, k) };
    return { ...rows, x: p.any(m, k), waves: p.any(k + 1, n), out: p.rows(m, n) };
  },
  parseRows(p, m, n, k) {
    const delimiter = p.pick([',', ';', '\t', ' ']);
    const line = Buffer.from(`${['-12.5e1', 'ab', 'c', '1234567890'].join(delimiter)}\n`);
    const spoilt = (i) => (i % 97 === k ? p.pick([...Buffer.from('"\r\n 0e.')]) : undefined);
    const text = p.array(Uint8Array, m * line.length, (i) => spoilt(i) ?? line[i % line.length]);
    const outputs = { numbers: p.rows(n, 2), places: p.indices(3 * n, 1) };
    return {
      text,
      delimiter,
      decimal: p.pick(['point', 'comma']),
      cells: p.pick(['nt-n', 'na--']),
      ...outputs,
    };
  },
};

/** Every property at any depth, as { owner, key, value }. */
function placesIn(owner) {
  return Object.entries(Object.getOwnPropertyDescriptors(owner)).flatMap(([key, { value }]) => {
    if (value === undefined || key === 'length') return [];
    const inside = value?.constructor === Object || Array.isArray(value) ? placesIn(value) : [];
    return [{ owner, key, value }, ...inside];
  });
}

/** Takes the memory of an array away. That of a resizable one faults if it is then touched. */
function takeAway({ buffer }) {
  if (buffer.resizable) buffer.resize(0);
  else if (buffer.byteLength > 0) structuredClone(buffer, { transfer: [buffer] });
}

export const FROM_GETTER = new Error('a getter threw');

const isNumber = (value) => typeof value === 'number';
const isArray = (value) => ArrayBuffer.isView(value) && !WRONG.includes(value);
const isView = (value) => 'rowStride' in Object(value);
const anything = () => true;

/** What each fault applies to, and the property that it leaves there. */
const FAULTS = {
  number: [isNumber, (_, { pick }) => ({ value: pick(NUMBERS) })],
  offByOne: [isNumber, (x, { pick }) => ({ value: x + pick([-1, 1]) })],
  wrongType: [anything, (_, { pick }) => ({ value: pick(WRONG) })],
  shortArray: [isArray, (x) => ({ value: x.length > 0 ? x.slice(1) : x })],
  otherArray: [
    isArray,
    (x, { pick }) => ({ value: new (pick([Float32Array, Int32Array]))(x.length) }),
  ],
  overlap: [
    isArray,
    (x, { another }) => ({ value: another((y) => y?.constructor === x.constructor) }),
  ],
  sameView: [isView, (_, { another }) => ({ value: another(isView) })],
  broadcast: [isView, (a, { pick }) => void Reflect.set(a, pick(['rowStride', 'columnStride']), 0)],
  oneEntry: [isArray, (x, { pick, next }) => void (x[next() % x.length] = pick(NUMBERS))],
  allEntries: [isArray, (x, { pick }) => void (x.length > 0 && x.fill(pick(NUMBERS)))],
  rescaled: [
    isArray,
    (x, { pick }) => {
      const factor = pick([1.7e308, 1e160, 1e-160, 1e-320, -1]);
      for (let i = 0; i < x.length; i++) x[i] *= factor;
    },
  ],
  detached: [isArray, takeAway],
  throwingGetter: [
    anything,
    () => ({
      get() {
        throw FROM_GETTER;
      },
    }),
  ],
  fickleGetter: [anything, (x, { pick }) => ({ get: () => pick([x, x, pick(NUMBERS)]) })],
  thievingGetter: [
    anything,
    (x, { another }) => {
      const victim = another(isArray);
      return { get: () => (victim && takeAway(victim), x) };
    },
  ],
};

export const recipes = fc.record({
  sizes,
  choices: fc.noShrink(fc.integer({ min: 1, max: 2 ** 31 - 1 })),
  faults: fc.array(fc.constantFrom(...Object.keys(FAULTS)), { maxLength: 3 }),
  entry: fc.constantFrom('run', 'start', 'cancel'),
});

/** The arguments that a recipe stands for. */
export function argumentsOf(name, { sizes, choices, faults }) {
  let state = choices;
  const next = () => (state = (state * 48271) % (2 ** 31 - 1));
  const p = parts(next);
  const args = VALID[name](p, ...sizes);
  const place = (suits) => p.pick(placesIn(args).filter(({ value }) => suits(value)));
  const tools = { pick: p.pick, next, another: (suits) => place(suits)?.value };
  for (const fault of faults) {
    const [suits, spoil] = FAULTS[fault];
    const chosen = place(suits);
    if (!chosen || WRONG.includes(chosen.owner)) continue;
    const property = spoil(chosen.value, tools);
    if (property) Object.defineProperty(chosen.owner, chosen.key, property);
  }
  return args;
}
