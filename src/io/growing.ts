/** A typed array of unknown length, built within the memory limit. */
import { allocate, plainIntegers } from '../core/storage.js';
import { spans, View } from '../core/view.js';
import { assign } from '../runtime/entrywise.js';
import type { Run } from '../runtime/run.js';
import { SMALLER_FILE } from './input.js';

/** Large enough for huge pages. The part that is not written yet costs nothing. */
const LARGEST_BLOCK = 2 ** 21;

/** Copies a block that is not needed again. */
async function move<T extends Float64Array | Int32Array>(
  run: Run,
  block: T,
  target: T,
): Promise<void> {
  if (block instanceof Float64Array && target instanceof Float64Array) {
    await assign(run, View.row(target), View.row(block));
    return run.release(block);
  }
  for (const { begin, end } of spans(block.length, 2 ** 16)) {
    target.set(block.subarray(begin, end), begin);
    await run.checkpoint();
  }
}

export class Growing<T extends Float64Array | Int32Array> {
  length = 0;
  /** The entries are those of these blocks, and then the `used` ones of `block`. */
  private readonly blocks: T[] = [];
  private block: T;
  private used = 0;
  private reserved = 0;

  private constructor(
    private readonly run: Run,
    private readonly make: (length: number) => T,
  ) {
    this.block = make(256);
  }

  static doubles(run: Run): Growing<Float64Array> {
    return new Growing(run, (length) => allocate(length));
  }

  static integers(run: Run): Growing<Int32Array> {
    return new Growing(run, plainIntegers);
  }

  push(value: number): void {
    if (this.used === this.block.length) this.startBlock(1);
    this.block[this.used++] = value;
    this.length++;
  }

  /** Adds `count` entries, for the caller to fill in. */
  async extend(count: number): Promise<T> {
    await this.settle(count);
    if (this.used + count > this.block.length) this.startBlock(count);
    this.length += count;
    return this.block.subarray(this.used, (this.used += count)) as T;
  }

  /** Reserves memory for all entries, with those `coming`: once for the blocks, once for their join. */
  async settle(coming = 0): Promise<void> {
    const bytes = 2 * (this.length + coming) * this.block.BYTES_PER_ELEMENT;
    if (bytes <= this.reserved) return;
    await this.run.reserve(bytes - this.reserved, 'The file, so far,', SMALLER_FILE);
    this.reserved = bytes;
  }

  async finish(): Promise<T> {
    await this.settle();
    const whole = this.make(this.length);
    let position = 0;
    for (const block of [...this.blocks.splice(0), this.block.subarray(0, this.used)]) {
      await move(this.run, block, whole.subarray(position, (position += block.length)) as T);
    }
    return whole;
  }

  private startBlock(least: number): void {
    this.blocks.push(this.block.subarray(0, this.used) as T);
    this.block = this.make(Math.max(least, Math.min(this.length, LARGEST_BLOCK)));
    this.used = 0;
  }
}
