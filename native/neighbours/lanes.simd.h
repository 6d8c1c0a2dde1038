// Comparisons of vectors, as bits.
#pragma once

#include "runtime/vector.simd.h"

namespace nystrom::NYSTROM_LEVEL {

// Bit k says whether lane k of a is below that of b.
NYSTROM_INLINE uint64_t lanesBelow(Vector<float> a, Vector<float> b) {
#if defined(__AVX512F__)
  return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ);
#elif defined(__AVX2__)
  return static_cast<uint64_t>(_mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ)));
#elif defined(__x86_64__)
  return static_cast<uint64_t>(_mm_movemask_ps(_mm_cmplt_ps(a, b)));
#elif defined(__aarch64__)
  return vaddvq_u32(vandq_u32(vcltq_f32(a, b), uint32x4_t{1, 2, 4, 8}));
#else
  uint64_t bits = 0;
  unrolled<kLanes<float>>([&](auto k) { bits |= uint64_t{a[k()] < b[k()]} << k(); });
  return bits;
#endif
}

template <typename Visit>
NYSTROM_INLINE void forEachBit(uint64_t bits, Visit visit) {
  for (; bits != 0; bits &= bits - 1) visit(static_cast<size_t>(std::countr_zero(bits)));
}

}  // namespace nystrom::NYSTROM_LEVEL
