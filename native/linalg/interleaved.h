// A copy of a sparse matrix for many products with one vector, which then sum eight rows at once.
// It is a sliced ELLPACK format with sorted rows, but with no padding.
#pragma once

#include "linalg/csr.h"
#include "runtime/plan.h"

namespace nystrom {

// Row i of the copy is row order[i] of the original, and nearby rows are sorted by falling length.
// In a whole group, as many entries of each row as the last one has come first, in turns: the first
// of every row, then the second. What is left of each row follows.
struct Interleaved {
  static constexpr size_t kGroup = 8;

  std::span<int32_t> order;
  std::span<int32_t> indptr;
  std::span<int32_t> indices;
  std::span<double> values;

  // For its checks. The entries of a group are not in the order that a Csr has.
  Csr asCsr() const { return {order.size(), order.size(), indptr, indices, values}; }
};

// Throws unless the copy has the sizes of a square A.
void requireRoomFor(const Csr& a, const Interleaved& copy);

// Adds the tasks that fill the copy.
void addInterleaving(Plan& plan, const Csr& a, const Interleaved& copy);

}  // namespace nystrom
