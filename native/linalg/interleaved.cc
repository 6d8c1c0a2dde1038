#include "linalg/interleaved.h"

#include <array>
#include <numeric>

namespace nystrom {
namespace {

constexpr size_t kGroup = Interleaved::kGroup;
// Rows are sorted among this many, so that a product still moves through its vectors in order.
constexpr size_t kWindow = 1024;
// Rows of this length or more share one bin of the sort.
constexpr size_t kLongest = 255;

struct Source {
  size_t row = 0;
  Range entries;
};

// A counting sort, which keeps equal rows in their order.
std::vector<Source> sortedRows(const Csr& a, Range rows) {
  std::vector<Source> given(rows.size());
  std::array<size_t, kLongest + 2> starts{};
  const auto key = [](const Source& s) { return kLongest - std::min(s.entries.size(), kLongest); };
  for (size_t i = 0; i < rows.size(); ++i) {
    given[i] = {rows.begin + i, a.row(rows.begin + i)};
    ++starts.at(key(given[i]) + 1);
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<Source> sorted(rows.size());
  for (const Source& source : given) sorted[starts.at(key(source))++] = source;
  const auto longRows = std::span(sorted).first(starts[0]);
  std::ranges::stable_sort(longRows, std::greater(),
                           [](const Source& s) { return s.entries.size(); });
  return sorted;
}

void interleave(const Csr& a, Range rows, const Interleaved& copy) {
  const std::vector<Source> sorted = sortedRows(a, rows);
  size_t at = a.entriesOf({0, rows.begin}).size();
  size_t end = at;
  for (size_t i = 0; i < sorted.size(); ++i) {
    end += sorted[i].entries.size();
    copy.order[rows.begin + i] = static_cast<int32_t>(sorted[i].row);
    copy.indptr[rows.begin + i + 1] = static_cast<int32_t>(end);
  }
  require(end <= copy.values.size(), "indptr must rise, and stay within the entries");

  const auto take = [&](size_t k) {
    copy.indices[at] = a.indices[k];
    copy.values[at++] = a.values[k];
  };
  Partition(sorted.size(), kGroup).forEach([&](Range part) {
    const auto group = std::span(sorted).subspan(part.begin, part.size());
    const size_t shared = group.size() == kGroup ? group.back().entries.size() : 0;
    for (size_t k = 0; k < shared; ++k) {
      for (const Source& source : group) take(source.entries.begin + k);
    }
    for (const Source& source : group) {
      for (size_t k = source.entries.begin + shared; k < source.entries.end; ++k) take(k);
    }
  });
}

}  // namespace

void requireRoomFor(const Csr& a, const Interleaved& copy) {
  requireShape(copy.order.size() == a.rows && copy.indptr.size() == a.rows + 1 &&
                   copy.indices.size() == a.nonzeros() && copy.values.size() == a.nonzeros(),
               "a copy needs an index for each row, and the arrays of the matrix");
}

void addInterleaving(Plan& plan, const Csr& a, const Interleaved& copy) {
  const Partition windows(a.rows, kWindow);
  plan.then(windows.count(), [=](size_t index) {
    if (index == 0) copy.indptr[0] = 0;
    interleave(a, windows[index], copy);
  });
}

}  // namespace nystrom
