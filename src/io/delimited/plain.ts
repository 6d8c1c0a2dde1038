/**
 * Most rows are plain: one line, with ordinary numbers and simple quotes. The backend reads those
 * straight from the file's bytes, and stops at any other, which records.ts then cuts into cells.
 */
import type { Primitives } from '../../../binding.js';
import { all, type Indices, span, View } from '../../core/view.js';
import type { Run } from '../../runtime/run.js';
import { CHUNK_BYTES, type StoredLines, type Text } from '../text.js';
import type { Layout } from './layout.js';
import type { Delimiter } from './records.js';

/** The most cells that are read at once, unless one row has more. */
const MOST_CELLS = 2 ** 18;
/** Up to 2¹⁰ cells of text are remembered. */
const REMEMBERED_BITS = 10;

/** The columns that are wanted, in any order, of which none is in both lists; or all, whatever they hold. */
export type Wanted =
  { readonly numbers: readonly number[]; readonly texts: readonly number[] } | 'all';

/** Rows on consecutive lines. They last until the next ones are read. */
export interface PlainRows {
  readonly line: number;
  readonly numbers: View;
  /** The cell of row i in column j of the table, trimmed. */
  readonly text: (i: number, j: number) => string;
}

/** Cells of text repeat, and finding one among its predecessors is quicker than decoding it. */
function cellsOf({ bytes, decode }: StoredLines): StoredLines['decode'] {
  const seen = new Array<{ begin: number; length: number; cell: string } | undefined>(
    2 ** REMEMBERED_BITS,
  );
  const words = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  // The next four bytes, or the one to three that are left.
  const wordAt = (k: number, end: number): number =>
    end - k >= 4
      ? words.getInt32(k, true)
      : bytes[k] | (bytes[(k + end) >> 1] << 8) | (bytes[end - 1] << 16);
  return (begin, end) => {
    let mixed = 0;
    for (let k = begin; k < end; k += 4) mixed = Math.imul(mixed ^ wordAt(k, end), 0x9e3779b1);
    const hash = mixed >>> (32 - REMEMBERED_BITS);
    const known = seen[hash];
    const length = end - begin;
    if (known?.length === length) {
      const shift = known.begin - begin;
      let k = begin;
      while (k < end && wordAt(k, end) === wordAt(k + shift, end + shift)) k += 4;
      if (k >= end) return known.cell;
    }
    return (seen[hash] = { begin, length, cell: decode(begin, end).trim() }).cell;
  };
}

export class PlainReader {
  /** For each column of the table, its place among the numbers or among the texts. */
  private readonly slots: Int32Array;
  private readonly cells: string;
  private readonly counts = { n: 0, t: 0, a: 0, '-': 0 };
  private numbers = new Float64Array(0);
  private places = new Int32Array(0);

  constructor(
    private readonly run: Run,
    private readonly text: Text,
    private readonly delimiter: Delimiter,
    private readonly layout: Layout,
    wanted: Wanted,
  ) {
    const kinds = new Array<keyof typeof this.counts>(layout.width).fill(
      wanted === 'all' ? 'a' : '-',
    );
    if (wanted !== 'all') {
      for (const j of wanted.numbers) kinds[j] = 'n';
      for (const j of wanted.texts) kinds[j] = 't';
    }
    this.slots = new Int32Array(layout.width).map((_, j) => this.counts[kinds[j]]++);
    this.cells = '0'.repeat(layout.margin) + kinds.join('');
  }

  /** Where some columns of the table are in `numbers`. */
  columnsOf(columns: readonly number[]): Indices {
    const { slots } = this;
    const first = slots[columns[0]];
    if (columns.every((j, k) => slots[j] === first + k)) return span(first, first + columns.length);
    return new Int32Array(columns).map((j) => slots[j]);
  }

  /**
   * Consumes the plain rows that come next. What follows a row that is not plain is read in vain,
   * so the steps start small and double.
   */
  async *read(decimal: Primitives['parseRows']['decimal']): AsyncGenerator<PlainRows> {
    const { run, text, delimiter, cells, slots } = this;
    const stride = 2 * (this.counts.t + this.counts.a) + 1;
    for (let length = CHUNK_BYTES; ; length *= 2) {
      const stored = await text.peek(length);
      if (!stored) return;
      const { first, bytes } = stored;
      const room = Math.ceil(Math.min(bytes.length / 2, MOST_CELLS) / cells.length);
      const { numbers, places } = this.outputs(room, stride);
      const args = { text: bytes, delimiter, decimal, cells, numbers, places };
      const rows = await run.call('parseRows', args);
      if (rows === 0) return;
      const end = places[rows * stride - 1];
      text.skip(rows, end);
      text.allowance.earn(rows * this.layout.width);
      const cell = cellsOf(stored);
      yield {
        line: first,
        numbers: numbers.rowsIn(all(rows)),
        text(i, j) {
          const at = i * stride + 2 * slots[j];
          return cell(places[at], places[at + 1]);
        },
      };
      if (rows < room && end < bytes.length) return;
    }
  }

  private outputs(rows: number, stride: number): { numbers: View; places: Int32Array } {
    const columns = this.counts.n + this.counts.a;
    if (this.places.length < rows * stride) {
      this.numbers = new Float64Array(rows * columns);
      this.places = new Int32Array(rows * stride);
    }
    const numbers = new View(this.numbers, rows, columns);
    return { numbers, places: this.places.subarray(0, rows * stride) };
  }
}
