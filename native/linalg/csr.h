// A window on a matrix in compressed sparse rows, and the vector loops that run over one.
#pragma once

#include <cstdint>
#include <span>

#include "runtime/dispatch.h"
#include "runtime/failure.h"
#include "runtime/view.h"

namespace nystrom {

// The arrays belong to JavaScript, which can change them at any time. So each offset and index is
// checked where it is read, and not once in advance.
struct Csr {
  size_t rows = 0;
  size_t columns = 0;
  std::span<const int32_t> indptr;
  std::span<const int32_t> indices;
  std::span<const double> values;

  // The positions of the entries in some rows.
  Range entriesOf(Range r) const {
    const Range entries{static_cast<size_t>(indptr[r.begin]), static_cast<size_t>(indptr[r.end])};
    if (entries.begin > entries.end || entries.end > values.size()) [[unlikely]] {
      refuse("indptr must rise, and stay within the entries");
    }
    return entries;
  }
  Range row(size_t i) const { return entriesOf({i, i + 1}); }
  size_t nonzeros() const { return entriesOf({0, rows}).size(); }

  // How many rows, from the first, fit in a budget, if an entry costs 1 and a row `perRow` more.
  size_t rowsWithin(double budget, double perRow) const {
    Range left{0, rows};
    while (left.size() > 0) {
      const size_t middle = left.end - left.size() / 2;
      const double cost =
          static_cast<double>(entriesOf({0, middle}).size()) + perRow * static_cast<double>(middle);
      left = cost <= budget ? Range{middle, left.end} : Range{left.begin, middle - 1};
    }
    return left.begin;
  }

  size_t column(size_t position) const { return checked(indices[position]); }
  size_t checked(int32_t index) const {
    const auto j = static_cast<size_t>(index);
    if (j >= columns) [[unlikely]] {
      refuse("indices must be below the number of columns");
    }
    return j;
  }

  // Σⱼ aᵢⱼ·entry(j)
  template <typename Entry>
  double rowTimes(size_t i, Entry entry) const {
    return entriesTimes(row(i), entry);
  }

  template <typename Entry>
  double entriesTimes(Range entries, Entry entry) const {
    const auto term = [&](size_t k) { return values[k] * entry(column(k)); };
    double sum = 0;
    size_t k = entries.begin;
    for (; k + 4 <= entries.end; k += 4)
      sum += (term(k) + term(k + 1)) + (term(k + 2) + term(k + 3));
    if (k + 2 <= entries.end) sum += term(k) + term(k + 1);
    return entries.size() % 2 == 1 ? sum + term(entries.end - 1) : sum;
  }

  Csr rowsIn(Range r) const {
    return {r.size(), columns, indptr.subspan(r.begin, r.size() + 1), indices, values};
  }

 private:
  [[noreturn, gnu::cold, gnu::noinline]] static void refuse(const char* expectation) {
    throw Failure("INVALID_ARGUMENT", expectation);
  }
};

// The widths of the sums that `scatter` adds to: one number, one cache line, or four.
inline constexpr size_t kNarrowPanel = 8;
inline constexpr size_t kWidePanel = 32;

struct SparseTable {
  // out = AB, for row-major B and out.
  void (*gather)(Csr a, View<const double> b, View<double> out);
  // sums += AᵀB, for any B. The sums are contiguous, and have one of the three widths, at least
  // B's.
  void (*scatter)(Csr a, View<const double> b, View<double> sums);
};

NYSTROM_DISPATCH(SparseTable, sparseTable)

}  // namespace nystrom
