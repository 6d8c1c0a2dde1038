// The compiler's vector types at the width of the level being compiled.
#pragma once

#include <bit>
#include <cstdint>
#include <cstring>
#include <type_traits>
#include <utility>

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#include "runtime/view.h"

#define NYSTROM_INLINE [[gnu::always_inline]] inline

namespace nystrom::NYSTROM_LEVEL {

#if defined(__AVX512F__)
inline constexpr size_t kVectorBytes = 64;
#elif defined(__AVX2__)
inline constexpr size_t kVectorBytes = 32;
#else
inline constexpr size_t kVectorBytes = 16;
#endif

#if defined(__AVX512F__) || defined(__aarch64__)
inline constexpr size_t kRegisters = 32;
#else
inline constexpr size_t kRegisters = 16;
#endif

template <typename T>
inline constexpr size_t kLanes = kVectorBytes / sizeof(T);

template <typename T, size_t Lanes>
struct VectorOf {
  typedef T Type __attribute__((vector_size(Lanes * sizeof(T))));  // NOLINT(modernize-use-using)
};

template <typename T, size_t Lanes = kLanes<T>>
using Vector = typename VectorOf<T, Lanes>::Type;

template <typename V>
using Scalar = std::remove_cvref_t<decltype(std::declval<V>()[0])>;

template <typename V>
inline constexpr bool kIsDouble = std::is_same_v<Scalar<V>, double>;

// The unsigned integers that hold the bits of V's lanes.
template <typename V>
using Bits = Vector<std::conditional_t<kIsDouble<V>, std::uint64_t, std::uint32_t>>;

// Calls step(0), …, step(Count − 1) with constants, so that arrays of vectors stay in registers.
template <size_t Count, typename Step>
NYSTROM_INLINE void unrolled(Step step) {
  [&]<size_t... Index>(std::index_sequence<Index...>) __attribute__((always_inline)) {
    (step(std::integral_constant<size_t, Index>()), ...);
  }
  (std::make_index_sequence<Count>());
}

template <typename V>
NYSTROM_INLINE V splat(double value) {
  return static_cast<Scalar<V>>(value) - V{};
}

// One vector of T from memory of the same or a narrower type.
template <typename T, typename From>
NYSTROM_INLINE Vector<T> load(const From* source) {
  Vector<From, kLanes<T>> loaded;
  std::memcpy(&loaded, source, sizeof loaded);
  if constexpr (std::is_same_v<T, From>) {
    return loaded;
  } else {
#if defined(__AVX512F__)
    return _mm512_maskz_cvtps_pd(0xff, loaded);
#elif defined(__AVX2__)
    return _mm256_cvtps_pd(loaded);
#elif defined(__aarch64__)
    return vcvt_f64_f32(loaded);  // GCC would convert one lane at a time
#else
    return __builtin_convertvector(loaded, Vector<T>);
#endif
  }
}

template <typename V>
NYSTROM_INLINE void store(Scalar<V>* target, V value) {
  std::memcpy(target, &value, sizeof value);
}

// The sanitizers do not see a masked access, so show them its two ends.
template <typename T>
NYSTROM_INLINE void showAccess([[maybe_unused]] const volatile T* at,
                               [[maybe_unused]] size_t count) {
#if defined(NYSTROM_SANITIZED)
  if (count > 0) [[maybe_unused]]
    const T ends[] = {at[0], at[count - 1]};
#endif
}

// The first `count` lanes, with zeros in the rest.
template <typename T, typename From>
NYSTROM_INLINE Vector<T> loadFirst(const From* source, size_t count) {
#if defined(__AVX512F__)
  showAccess(source, count);
  const auto mask = static_cast<__mmask16>((1U << count) - 1);
  if constexpr (std::is_same_v<T, float>) {
    return _mm512_maskz_loadu_ps(mask, source);
  } else if constexpr (std::is_same_v<From, double>) {
    return _mm512_maskz_loadu_pd(static_cast<__mmask8>(mask), source);
  } else {
    return _mm512_maskz_cvtps_pd(0xff, _mm256_maskz_loadu_ps(static_cast<__mmask8>(mask), source));
  }
#else
  Vector<T> loaded{};
  unrolled<kLanes<T>>([&](auto lane) {
    if (lane < count) loaded[lane()] = source[lane];
  });
  return loaded;
#endif
}

template <typename V>
NYSTROM_INLINE void storeFirst(Scalar<V>* target, V value, size_t count) {
#if defined(__AVX512F__)
  showAccess(target, count);
  const auto mask = static_cast<__mmask16>((1U << count) - 1);
  if constexpr (kIsDouble<V>) _mm512_mask_storeu_pd(target, static_cast<__mmask8>(mask), value);
  if constexpr (!kIsDouble<V>) _mm512_mask_storeu_ps(target, mask, value);
#else
  unrolled<kLanes<Scalar<V>>>([&](auto lane) {
    if (lane < count) target[lane] = value[lane()];
  });
#endif
}

// Lets one loop body serve both the whole vectors of a row and the partial one at its end.
struct Whole {
  template <typename T, typename From>
  NYSTROM_INLINE Vector<T> read(const From* source) const {
    return load<T>(source);
  }
  template <typename V>
  NYSTROM_INLINE void write(Scalar<V>* target, V value) const {
    store(target, value);
  }
};

struct Partial {
  size_t count;
  template <typename T, typename From>
  NYSTROM_INLINE Vector<T> read(const From* source) const {
    return loadFirst<T>(source, count);
  }
  template <typename V>
  NYSTROM_INLINE void write(Scalar<V>* target, V value) const {
    storeFirst(target, value, count);
  }
};

// Calls body(j, access) for each vector of T in [begin, end).
template <typename T, typename Body>
NYSTROM_INLINE void forEachVector(size_t begin, size_t end, Body body) {
  size_t j = begin;
  for (; j + kLanes<T> <= end; j += kLanes<T>) body(j, Whole{});
  if (j < end) body(j, Partial{end - j});
}

// A perfect shuffle of the first halves of two vectors, or of their second halves.
template <size_t Half, typename V>
NYSTROM_INLINE V interleave(V a, V b) {
  constexpr size_t kCount = sizeof(V) / sizeof(Scalar<V>);
  constexpr size_t kFirst = Half * kCount / 2;
  return [&]<size_t... Lane>(std::index_sequence<Lane...>) __attribute__((always_inline)) {
#if defined(__clang__)
    return __builtin_shufflevector(a, b, (kFirst + Lane / 2 + Lane % 2 * kCount)...);
#else
    return __builtin_shuffle(a, b, Bits<V>{(kFirst + Lane / 2 + Lane % 2 * kCount)...});
#endif
  }
  (std::make_index_sequence<kCount>());
}

// Transposes a square of vectors in registers: each round of perfect shuffles moves one bit of the
// row's index into the column's.
template <typename V, size_t Lanes>
NYSTROM_INLINE void transposeSquare(V (&rows)[Lanes]) {
  unrolled<std::bit_width(Lanes) - 1>([&](auto) {
    V next[Lanes];
    unrolled<Lanes>([&](auto i) {
      next[i] = interleave<decltype(i)::value % 2>(rows[i / 2], rows[i / 2 + Lanes / 2]);
    });
    unrolled<Lanes>([&](auto i) { rows[i] = next[i]; });
  });
}

// Writes the transpose of a row-major A, in rows of `stride`. Those are filled to a whole number
// of vectors, with copies of A's last row.
template <typename T>
[[gnu::flatten]] inline void transposeInto(View<const T> a, T* target, size_t stride) {
  for (size_t i = 0; i < a.rows; i += kLanes<T>) {
    forEachVector<T>(0, a.columns, [&](size_t j, auto access) {
      Vector<T> square[kLanes<T>];
      unrolled<kLanes<T>>([&](auto r) {
        square[r] = access.template read<T>(a.row(std::min(i + r, a.rows - 1)) + j);
      });
      transposeSquare(square);
      unrolled<kLanes<T>>([&](auto r) {
        if (j + r < a.columns) store(target + (j + r) * stride + i, square[r]);
      });
    });
  }
}

// Folds the lanes by halves.
template <typename V, typename Combine>
NYSTROM_INLINE Scalar<V> fold(V value, Combine combine) {
  constexpr size_t kHalf = sizeof(V) / sizeof(Scalar<V>) / 2;
  if constexpr (kHalf == 1) {
    return combine(value[0], value[1]);
  } else {
    return [&]<size_t... Lane>(std::index_sequence<Lane...>) __attribute__((always_inline)) {
      using Half = Vector<Scalar<V>, kHalf>;
      return fold(combine(Half{value[Lane]...}, Half{value[kHalf + Lane]...}), combine);
    }
    (std::make_index_sequence<kHalf>());
  }
}

template <typename V>
NYSTROM_INLINE Scalar<V> sum(V value) {
  return fold(value, [](auto a, auto b) { return a + b; });
}

// Lane i is sum(rows[i]). It spoils the rows.
template <typename V, size_t Lanes>
NYSTROM_INLINE V sumEach(V (&rows)[Lanes]) {
  unrolled<std::bit_width(Lanes) - 1>([&](auto round) {
    constexpr size_t kHalf = Lanes >> (decltype(round)::value + 1);
    unrolled<kHalf>([&](auto i) {
      rows[i] = interleave<0>(rows[i], rows[i + kHalf]) + interleave<1>(rows[i], rows[i + kHalf]);
    });
  });
  return rows[0];
}

template <typename To, typename From>
NYSTROM_INLINE To bitCast(From value) {
  return __builtin_bit_cast(To, value);
}

template <typename V>
NYSTROM_INLINE V abs(V x) {
  return bitCast<V>(bitCast<Bits<V>>(x) & ~bitCast<Bits<V>>(-V{}));
}

// Both pass a NaN in x through.
template <typename V>
NYSTROM_INLINE V atLeast(V x, double bound) {
  const V limit = splat<V>(bound);
  return limit > x ? limit : x;
}

template <typename V>
NYSTROM_INLINE V atMost(V x, double bound) {
  const V limit = splat<V>(bound);
  return limit < x ? limit : x;
}

template <typename V>
NYSTROM_INLINE V sqrt(V x) {
#if defined(__AVX512F__)
  if constexpr (kIsDouble<V>) return _mm512_maskz_sqrt_pd(0xff, x);
  if constexpr (!kIsDouble<V>) return _mm512_maskz_sqrt_ps(0xffff, x);
#elif defined(__AVX2__)
  if constexpr (kIsDouble<V>) return _mm256_sqrt_pd(x);
  if constexpr (!kIsDouble<V>) return _mm256_sqrt_ps(x);
#elif defined(__x86_64__)
  if constexpr (kIsDouble<V>) return _mm_sqrt_pd(x);
  if constexpr (!kIsDouble<V>) return _mm_sqrt_ps(x);
#elif defined(__aarch64__)
  if constexpr (kIsDouble<V>) return vsqrtq_f64(x);
  if constexpr (!kIsDouble<V>) return vsqrtq_f32(x);
#else
  unrolled<kLanes<Scalar<V>>>([&](auto lane) { x[lane()] = __builtin_sqrt(x[lane()]); });
  return x;
#endif
}

}  // namespace nystrom::NYSTROM_LEVEL
