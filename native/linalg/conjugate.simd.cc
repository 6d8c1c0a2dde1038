#include "linalg/conjugate.h"

#include "runtime/vector.simd.h"

namespace nystrom::NYSTROM_LEVEL {
namespace {

using Lanes = Vector<double>;

constexpr size_t kGroup = Interleaved::kGroup;
constexpr size_t kStep = kLanes<double>;
constexpr size_t kCount = kGroup / kStep;

// One index for each row of a group, to be checked at once.
class Indices {
 public:
  Indices(const Csr& a, const int32_t* first) : first_(first) {
    std::memcpy(&lanes_, first, sizeof lanes_);
    if (isAnySet(lanes_ >= static_cast<uint32_t>(a.columns))) [[unlikely]] {
      for (size_t r = 0; r < kGroup; ++r) a.checked(first[r]);
    }
  }

  // Whether they rise by one, as in a grid or a band.
  bool isRun() const { return !isAnySet(lanes_ != lanes_[0] + Packed{0, 1, 2, 3, 4, 5, 6, 7}); }

  // Vector w of the entries of v that they name. A gather instruction is slower.
  NYSTROM_INLINE Lanes pick(const double* v, size_t w) const {
    return [&]<size_t... Lane>(std::index_sequence<Lane...>) __attribute__((always_inline)) {
      return Lanes{v[first_[w * kStep + Lane]]...};
    }
    (std::make_index_sequence<kStep>());
  }

 private:
  using Packed = Vector<uint32_t, kGroup>;

  template <typename Mask>
  NYSTROM_INLINE static bool isAnySet(const Mask& mask) {
#if defined(__AVX2__)
    return _mm256_movemask_ps(bitCast<__m256>(mask)) != 0;
#else
    uint64_t words[4];
    std::memcpy(words, &mask, sizeof words);
    return (words[0] | words[1] | words[2] | words[3]) != 0;
#endif
  }

  const int32_t* first_;
  Packed lanes_{};
};

// Adds the interleaved entries of a group, times p. Runs are sought only where they are likely.
template <bool SeeksRuns>
NYSTROM_INLINE void addTurns(const Csr& a, Range entries, const double* p, Lanes (&sums)[kCount]) {
  for (size_t k = entries.begin; k < entries.end; k += kGroup) {
    const Indices columns(a, &a.indices[k]);
    const auto add = [&](auto entriesOfP) {
      unrolled<kCount>(
          [&](auto w) { sums[w] += load<double>(&a.values[k + w * kStep]) * entriesOfP(w); });
    };
    if (SeeksRuns && columns.isRun()) {
      add([&](size_t w) { return load<double>(p + a.indices[k] + w * kStep); });
    } else {
      add([&](size_t w) { return columns.pick(p, w); });
    }
  }
}

// Adds what the rows of a group have beyond their `shared` entries, which starts at k.
[[gnu::noinline]] void addRests(const Csr& a, Range group, size_t shared, Range rests,
                                const double* p, double* sums) {
  for (size_t r = 0, k = rests.begin; r < group.size() && k < rests.end; ++r) {
    const size_t end = std::clamp(k + a.row(group.begin + r).size() - shared, k, rests.end);
    sums[r] += a.entriesTimes({k, end}, [p](size_t j) { return p[j]; });
    k = end;
  }
}

[[gnu::flatten]] double multiplyInterleaved(const Conjugate& state, const Interleaved& copy,
                                            Range rows) {
  const Csr a = copy.asCsr();
  const double mu = state.mu;
  const double* p = state.p.data();
  double* q = state.q.data();
  Lanes curvatures{};
  size_t first = rows.begin;
  for (; first + kGroup <= rows.end; first += kGroup) {
    const Range group{first, first + kGroup};
    const Range entries = a.entriesOf(group);
    const size_t shared = std::min(a.row(group.end - 1).size(), entries.size() / kGroup);
    const Range turns{entries.begin, entries.begin + shared * kGroup};
    const int32_t* order = &copy.order[first];
    const Indices places(a, order);
    const bool isRun = places.isRun();

    Lanes own[kCount];
    Lanes sums[kCount];
    unrolled<kCount>([&](auto w) {
      own[w] = isRun ? load<double>(p + order[0] + w * kStep) : places.pick(p, w);
      sums[w] = mu * own[w];
    });
    isRun ? addTurns<true>(a, turns, p, sums) : addTurns<false>(a, turns, p, sums);
    if (turns.end < entries.end) {
      double rests[kGroup] = {};
      addRests(a, group, shared, {turns.end, entries.end}, p, rests);
      unrolled<kCount>([&](auto w) { sums[w] += load<double>(rests + w * kStep); });
    }
    unrolled<kCount>([&](auto w) {
      curvatures += own[w] * sums[w];
      if (isRun) return store(q + order[0] + w * kStep, sums[w]);
      unrolled<kStep>([&](auto r) { q[order[w * kStep + r]] = sums[w][r()]; });
    });
  }
  double curvature = sum(curvatures);
  for (; first < rows.end; ++first) {
    const size_t i = a.checked(copy.order[first]);
    q[i] = mu * p[i] + a.rowTimes(first, [p](size_t j) { return p[j]; });
    curvature += p[i] * q[i];
  }
  return curvature;
}

[[gnu::flatten]] double multiply(const Conjugate& state, Range rows) {
  if (state.copy) return multiplyInterleaved(state, *state.copy, rows);
  const Csr a = state.a;
  const double mu = state.mu;
  const double* p = state.p.data();
  double* q = state.q.data();
  double curvature = 0;
  for (size_t i = rows.begin; i < rows.end; ++i) {
    q[i] = mu * p[i] + a.rowTimes(i, [p](size_t j) { return p[j]; });
    curvature += p[i] * q[i];
  }
  return curvature;
}

[[gnu::flatten]] Squares advance(const Conjugate& given, double alpha, Range rows) {
  const Conjugate state = given;
  Lanes sums[3] = {};
  forEachVector<double>(rows.begin, rows.end, [&](size_t i, auto access) {
    const auto read = [&](auto v) { return access.template read<double>(v.data() + i); };
    const Lanes r = read(state.r) - alpha * read(state.q);
    const Lanes weighed = read(state.scales) * r;
    access.write(state.x.data() + i, read(state.x) + alpha * read(state.p));
    access.write(state.r.data() + i, r);
    sums[0] += r * r;
    sums[1] += r * weighed;
    sums[2] += weighed * weighed;
  });
  return {sum(sums[0]), sum(sums[1]), sum(sums[2])};
}

[[gnu::flatten]] void turn(const Conjugate& given, double beta, Range rows) {
  const Conjugate state = given;
  forEachVector<double>(rows.begin, rows.end, [&](size_t i, auto access) {
    const auto read = [&](auto v) { return access.template read<double>(v.data() + i); };
    const Lanes z = state.preconditioned ? read(state.scales) * read(state.r) : read(state.r);
    access.write(state.p.data() + i, z + beta * read(state.p));
  });
}

}  // namespace

const ConjugateTable& conjugateTable() {
  static constexpr ConjugateTable kTable{.multiply = multiply, .advance = advance, .turn = turn};
  return kTable;
}

}  // namespace nystrom::NYSTROM_LEVEL
