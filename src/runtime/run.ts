/** What every step of one public call shares: its abort signal, progress, seed and memory. */
import type { Binding, Floats, PrimitiveName, Primitives, RandomStream } from '../../binding.js';
import { fromBackend } from '../core/errors.js';
import { integerFrom, isRecord, optional, satisfying } from '../core/options.js';
import { LARGE_BYTES } from '../core/storage.js';
import type { AnyView } from '../core/view.js';
import { Account, tooLarge } from './memory.js';
import { turnIfOverdue } from './pacing.js';
import { backend, backendName, memoryLimit } from './settings.js';
import { runIfTiny } from './tiny.js';

// Our declarations name these two. They merge with those of Node or the DOM, and need neither.
declare global {
  /* eslint-disable @typescript-eslint/no-empty-object-type */
  interface AbortSignal {}
  interface URL {}
  /* eslint-enable @typescript-eslint/no-empty-object-type */
}

export interface Progress {
  /** What is being computed, such as `kernel`, `approximation`, `preconditioner` or `solve`. */
  readonly phase: string;
  readonly done: number;
  /** Where the amount of work is not known in advance, this is an estimate that may change. */
  readonly total: number;
  /** The running relative residual, while solving. */
  readonly residual?: number;
}

/** The options that every asynchronous call takes. */
export interface RunOptions {
  /** Selects the random numbers. It is 0 by default, so that calls repeat. */
  seed?: number;
  /** Makes the call reject at once, with the signal's reason. */
  signal?: AbortSignal;
  onProgress?: (progress: Progress) => unknown;
}

export const RUN_OPTIONS = {
  seed: optional(integerFrom(0)),
  signal: optional(
    satisfying<AbortSignal>(
      'an AbortSignal',
      (value) => isRecord(value) && 'aborted' in value && 'addEventListener' in value,
    ),
  ),
  onProgress: optional(
    satisfying<(progress: Progress) => unknown>('a function', (f) => typeof f === 'function'),
  ),
};

/** Runs the body of a public call. An abort rejects at once; the body unwinds after its slice. */
export async function execute<T>(options: RunOptions, body: (run: Run) => Promise<T>): Promise<T> {
  const { signal } = options;
  if (signal?.aborted) throw signal.reason;
  let abort = (): void => {};
  try {
    return await new Promise<T>((resolve, reject) => {
      const run = new Run(options, reject);
      abort = () => run.fail(signal?.reason);
      signal?.addEventListener('abort', abort);
      run.scoped(() => body(run)).then(resolve, reject);
    });
  } finally {
    signal?.removeEventListener('abort', abort);
  }
}

/** Reserved memory and temporaries that are given back together. Every scope has one. */
export interface Lease {
  bytes: number;
  arrays: Floats[];
}

/** More than any call uses. */
const ASIDE_STREAMS = 2 ** 40;

export class Run {
  readonly backendName = backendName();
  private readonly binding: Binding = backend();
  private readonly account = new Account(memoryLimit());
  private readonly jobs = new Set<number>();
  private readonly leases: Lease[] = [];
  /** The lease that new reservations and temporaries go to. */
  private current = this.lease();
  private failure?: { reason: unknown };
  private interrupt?: () => void;
  private phase = 'approximation';
  private streams = 0;

  constructor(
    private readonly options: RunOptions,
    private readonly reject: (reason: unknown) => void,
  ) {}

  /** Runs a primitive. With `reported`, a long one tells its progress in the current phase. */
  async call<Name extends PrimitiveName>(
    name: Name,
    args: Primitives[Name],
    reported = false,
  ): Promise<number> {
    for (let turn = turnIfOverdue(); turn; turn = turnIfOverdue()) await turn;
    this.throwIfFailed();
    let id: number | undefined;
    try {
      const onSlice = reported ? (share: number) => this.report(share, 1) : undefined;
      const started = runIfTiny(name, args) ?? this.binding.start(name, args, onSlice);
      if (typeof started === 'number') return started;
      this.jobs.add((id = started.id));
      return await started.done;
    } catch (error) {
      throw this.failure ? this.failure.reason : fromBackend(error);
    } finally {
      if (id !== undefined) this.jobs.delete(id);
    }
  }

  /** Lets a loop in JavaScript share the event loop, and be aborted. */
  async checkpoint(): Promise<void> {
    await turnIfOverdue();
    this.throwIfFailed();
  }

  /** Awaits a function of the caller's, which may never answer, or may call the library itself. */
  async outside<T>(work: () => T | PromiseLike<T>): Promise<T> {
    await this.checkpoint();
    this.throwIfFailed();
    return this.account.whileOutside(() => this.interruptibly(work));
  }

  /** Awaits another call, which must not wait in its turn for this one's memory. */
  waitFor<T>(result: Promise<T>): Promise<T> {
    return this.account.whileIdle(() => this.interruptibly(() => result));
  }

  /** Rejects the call now, and stops its work as soon as it can be stopped. */
  fail(reason: unknown): void {
    if (this.failure) return;
    this.failure = { reason };
    this.reject(reason);
    for (const id of this.jobs) this.binding.cancel(id);
    this.account.stopWaiting();
    this.interrupt?.();
  }

  /** A sequence of random numbers that no other step of this call uses. */
  nextStream(): RandomStream {
    return { seed: this.options.seed ?? 0, stream: this.streams++ };
  }

  /** Runs `work` on streams of its own, so that what follows draws as it would without it. */
  async aside<T>(work: () => Promise<T>): Promise<T> {
    const { streams } = this;
    this.streams += ASIDE_STREAMS;
    try {
      return await work();
    } finally {
      this.streams = streams;
    }
  }

  /** Names the phase for the reports that `work` makes. */
  async during<T>(phase: string, work: () => Promise<T>): Promise<T> {
    const outer = this.phase;
    this.phase = phase;
    try {
      return await work();
    } finally {
      this.phase = outer;
    }
  }

  /** Tells the caller how far the current phase is. A listener that throws fails the call. */
  report(done: number, total: number, residual?: number, phase = this.phase): void {
    const { onProgress } = this.options;
    if (!onProgress || this.failure) return;
    const progress = { phase, done, total };
    try {
      const answer = onProgress(residual === undefined ? progress : { ...progress, residual });
      // Not `instanceof Promise`, which misses those of another realm, as in a test runner.
      if (isRecord(answer)) Promise.resolve(answer).catch((error) => this.fail(error));
    } catch (error) {
      this.fail(error);
    }
  }

  /** The bytes that this call may still reserve. It does not depend on other calls. */
  get room(): number {
    return this.account.limit - this.account.held;
  }

  get memoryLimit(): number {
    return this.account.limit;
  }

  /** Throws if this much more memory can never fit. */
  requireRoom(bytes: number, what: string, remedy?: string): void {
    const { held, limit } = this.account;
    if (bytes > this.room) throw tooLarge(what, held + bytes, limit, remedy);
  }

  /** Claims memory until the current scope ends: waits for it, or throws if it can never fit. */
  async reserve(bytes: number, what: string, remedy?: string): Promise<void> {
    this.requireRoom(bytes, what, remedy);
    this.throwIfFailed();
    await this.account.take(bytes);
    this.throwIfFailed();
    this.current.bytes += bytes;
  }

  /** As `reserve`, for a buffer of bounded size: a plan that has used all the room still runs. */
  reserveBuffer(entries: number): Promise<void> {
    return this.reserve(Math.min(8 * entries, this.room), 'A buffer');
  }

  /** Marks a matrix whose memory goes back to the system when the current scope ends. */
  temporary<V extends AnyView>(matrix: V): V {
    this.current.arrays.push(matrix.data);
    return matrix;
  }

  /** Lets a temporary outlive its scope, as part of a result. */
  keep<V extends AnyView>(matrix: V): V {
    for (const lease of this.leases) {
      lease.arrays = lease.arrays.filter((array) => array !== matrix.data);
    }
    return matrix;
  }

  /** Runs `work`, and then gives back what it reserved and its temporaries. */
  async scoped<T>(work: () => Promise<T>): Promise<T> {
    const own = this.lease();
    const { length } = this.leases;
    try {
      return await this.under(own, work);
    } finally {
      for (const lease of this.leases.slice(length - 1).reverse()) await this.clear(lease);
      this.leases.length = length - 1;
    }
  }

  /** An empty lease, which lasts until the current scope ends. */
  lease(): Lease {
    const lease = { bytes: 0, arrays: [] };
    this.leases.push(lease);
    return lease;
  }

  /** Runs `work`, whose reservations and temporaries belong to the lease. */
  async under<T>(lease: Lease, work: () => Promise<T>): Promise<T> {
    const outer = this.current;
    this.current = lease;
    try {
      return await work();
    } finally {
      this.current = outer;
    }
  }

  /** Gives back all that a lease holds. It can be used again. */
  async clear(lease: Lease): Promise<void> {
    try {
      for (const array of lease.arrays.splice(0)) await this.release(array);
    } finally {
      lease.bytes = 0;
      this.account.shrinkTo(this.leases.reduce((held, { bytes }) => held + bytes, 0));
    }
  }

  /**
   * Gives back the memory of an array that nothing will read again, because the garbage collector
   * may not for a long time. A small one is spoilt instead, so that a misuse shows at any size.
   */
  async release(array: Floats): Promise<void> {
    if (array.byteLength < LARGE_BYTES) {
      array.subarray(0, 1024).fill(NaN);
      return;
    }
    const started = this.binding.start('advise', { array, advice: 'discard' });
    if (typeof started !== 'number') await started.done;
  }

  private interruptibly<T>(work: () => T | PromiseLike<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      this.interrupt = () => reject(this.failure?.reason);
      Promise.resolve(work()).then(resolve, reject);
      if (this.failure) this.interrupt();
    });
  }

  private throwIfFailed(): void {
    if (this.failure) throw this.failure.reason;
  }
}
