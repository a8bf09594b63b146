// The instruction sets, and the few operations that the compiler's vector types cannot express.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "starfmm/detail/isa_choice.hpp"

#if defined(__x86_64__)
#include <immintrin.h>
#define STARFMM_AVX2 __attribute__((target("avx2,fma")))
#define STARFMM_AVX512 __attribute__((target("avx2,fma,avx512f,avx512dq,avx512vl")))
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

// GCC's `flatten` inlines a whole loop, but only if nothing in it is `always_inline`: below such a function
// it meets callees too early, and leaves calls in the loop. Clang's `flatten` goes only one level deep,
// and what is left outside is compiled for the base instruction set. So every function of a vector loop is
// marked, or stands between BEGIN and END, which marks its lambdas too.
#if defined(__clang__)
#define STARFMM_INLINE __attribute__((always_inline)) inline
#define STARFMM_INLINE_CALLEES __attribute__((flatten))
#define STARFMM_BEGIN_INLINE \
  _Pragma("clang attribute push(__attribute__((always_inline)), apply_to = function)")
#define STARFMM_END_INLINE _Pragma("clang attribute pop")
#else
#define STARFMM_INLINE inline
#define STARFMM_INLINE_CALLEES
#define STARFMM_BEGIN_INLINE
#define STARFMM_END_INLINE
#endif

namespace starfmm::detail {

/// With GCC a vector may lie wherever a number may. Clang forgets that behind a reference, so there a vector
/// has its full alignment, and goes to and from arrays of numbers by copying.
#if defined(__clang__)
inline constexpr bool vectors_are_aligned = true;
#else
inline constexpr bool vectors_are_aligned = false;
#endif

template <class T, int Bytes>
struct NativeOf {
  using type __attribute__((vector_size(Bytes), aligned(vectors_are_aligned ? Bytes : alignof(T)))) = T;
};
template <class T, int Bytes>
using Native = typename NativeOf<T, Bytes>::type;

// Vectors cross these functions by reference only: by value, caller and callee would disagree on
// the calling convention wherever one of them is compiled for the base instruction set.

struct Portable {
  static constexpr Isa isa = Isa::portable;
  static constexpr int bytes = 16;
  static constexpr int registers = 16;
  /// The largest relative error of `estimate`. Zero says that it needs no refinement.
  static constexpr double estimate_error = 0;
  /// A set that does not goes through floats.
  static constexpr bool estimates_doubles = true;

  template <class T, class V>
  static void broadcast(T x, V& y) {
    y = x - V{};
  }
  /// 1 / sqrt(x), to `estimate_error`.
  template <class V>
  static void estimate(const V& x, V& y) {
    for (std::size_t i = 0; i < bytes / sizeof(x[0]); ++i) y[i] = 1 / std::sqrt(x[i]);
  }
  /// A bit for each lane where a < b.
  template <class V>
  static unsigned less(const V& a, const V& b) {
    unsigned bits = 0;
    for (std::size_t i = 0; i < bytes / sizeof(a[0]); ++i) bits |= static_cast<unsigned>(a[i] < b[i]) << i;
    return bits;
  }
  template <class V>
  static void ones_except(unsigned bits, V& y) {
    for (std::size_t i = 0; i < bytes / sizeof(y[0]); ++i) y[i] = (bits >> i & 1U) == 0 ? 1 : 0;
  }
  /// Like `maximum`, it gives b if either is not a number.
  template <class V>
  static void minimum(const V& a, const V& b, V& y) {
    y = a < b ? a : b;
  }
  template <class V>
  static void maximum(const V& a, const V& b, V& y) {
    y = a > b ? a : b;
  }
  /// x in the lanes where a < b, and zero in the others, whatever x holds there.
  template <class V>
  static void keep_less(const V& a, const V& b, const V& x, V& y) {
    y = a < b ? x : V{};
  }
  template <class V>
  static void select_less(const V& a, const V& b, const V& then, const V& otherwise, V& y) {
    y = a < b ? then : otherwise;
  }
  /// The numbers at k and at k + 1 of one row for each lane.
  template <class V>
  static void load_columns(const double* const* rows, int k, V& first, V& second) {
    first = V{rows[0][k], rows[1][k]};
    second = V{rows[0][k + 1], rows[1][k + 1]};
  }
  template <class V>
  static void root(const V& x, V& y) {
    for (std::size_t i = 0; i < bytes / sizeof(x[0]); ++i) y[i] = std::sqrt(x[i]);
  }
  template <class V>
  static auto sum(const V& a) {
    auto total = a[0];
    for (std::size_t i = 1; i < bytes / sizeof(a[0]); ++i) total += a[i];
    return total;
  }
  /// The sums of four vectors, which share their shuffles where a set can.
  template <class V, class T>
  static void sums(const V& a, const V& b, const V& c, const V& d, T* totals) {
    totals[0] = sum(a);
    totals[1] = sum(b);
    totals[2] = sum(c);
    totals[3] = sum(d);
  }
  template <class V>
  static void narrow(const V& x, float* to) {
    for (int i = 0; i < 2; ++i) to[i] = static_cast<float>(x[i]);
  }
  template <class V>
  static void widen(const float* from, V& y) {
    y = V{from[0], from[1]};
  }
  /// These two touch only the first `count` numbers in memory. The other lanes become zero.
  template <class V>
  static void load_first(const double* from, int count, V& y) {
    y = V{from[0], count > 1 ? from[1] : 0};
  }
  template <class V>
  static void store_first(const V& x, int count, double* to) {
    for (int i = 0; i < count; ++i) to[i] = x[i];
  }
  /// Calls `body`, with all that it calls compiled for this instruction set.
  template <class Body>
  __attribute__((flatten, noinline)) static void run(const Body& body) {
    body();
  }
};

#if defined(__x86_64__)
// NOLINTBEGIN(portability-simd-intrinsics)

struct Avx2 {
  static constexpr Isa isa = Isa::avx2;
  static constexpr int bytes = 32;
  static constexpr int registers = 16;
  static constexpr double estimate_error = 1.5 / 4096;
  static constexpr bool estimates_doubles = false;
  using F = Native<float, bytes>;
  using D = Native<double, bytes>;

  STARFMM_AVX2 static void broadcast(float x, F& y) { y = _mm256_set1_ps(x); }
  STARFMM_AVX2 static void broadcast(double x, D& y) { y = _mm256_set1_pd(x); }
  STARFMM_AVX2 static void estimate(const F& x, F& y) { y = _mm256_rsqrt_ps(x); }
  STARFMM_AVX2 static void narrow(const D& x, float* to) { _mm_storeu_ps(to, _mm256_cvtpd_ps(x)); }
  STARFMM_AVX2 static void widen(const float* from, D& y) { y = _mm256_cvtps_pd(_mm_loadu_ps(from)); }
  STARFMM_AVX2 static unsigned less(const F& a, const F& b) {
    return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ));
  }
  STARFMM_AVX2 static unsigned less(const D& a, const D& b) {
    return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ));
  }
  STARFMM_AVX2 static void ones_except(unsigned bits, F& y) {
    y = (Native<unsigned, bytes>{1, 2, 4, 8, 16, 32, 64, 128} & bits) == 0 ? F{} + 1 : F{};
  }
  STARFMM_AVX2 static void ones_except(unsigned bits, D& y) {
    y = (Native<std::uint64_t, bytes>{1, 2, 4, 8} & bits) == 0 ? D{} + 1 : D{};
  }
  STARFMM_AVX2 static void minimum(const F& a, const F& b, F& y) { y = _mm256_min_ps(a, b); }
  STARFMM_AVX2 static void minimum(const D& a, const D& b, D& y) { y = _mm256_min_pd(a, b); }
  STARFMM_AVX2 static void maximum(const F& a, const F& b, F& y) { y = _mm256_max_ps(a, b); }
  STARFMM_AVX2 static void maximum(const D& a, const D& b, D& y) { y = _mm256_max_pd(a, b); }
  STARFMM_AVX2 static void keep_less(const F& a, const F& b, const F& x, F& y) {
    y = _mm256_and_ps(_mm256_cmp_ps(a, b, _CMP_LT_OQ), x);
  }
  STARFMM_AVX2 static void keep_less(const D& a, const D& b, const D& x, D& y) {
    y = _mm256_and_pd(_mm256_cmp_pd(a, b, _CMP_LT_OQ), x);
  }
  STARFMM_AVX2 static void select_less(const F& a, const F& b, const F& then, const F& otherwise, F& y) {
    y = _mm256_blendv_ps(otherwise, then, _mm256_cmp_ps(a, b, _CMP_LT_OQ));
  }
  STARFMM_AVX2 static void select_less(const D& a, const D& b, const D& then, const D& otherwise, D& y) {
    y = _mm256_blendv_pd(otherwise, then, _mm256_cmp_pd(a, b, _CMP_LT_OQ));
  }
  STARFMM_AVX2 static void load_columns(const double* const* rows, int k, D& first, D& second) {
    const __m256d even = _mm256_loadu2_m128d(rows[2] + k, rows[0] + k);
    const __m256d odd = _mm256_loadu2_m128d(rows[3] + k, rows[1] + k);
    first = _mm256_unpacklo_pd(even, odd);
    second = _mm256_unpackhi_pd(even, odd);
  }
  STARFMM_AVX2 static void root(const F& x, F& y) { y = _mm256_sqrt_ps(x); }
  STARFMM_AVX2 static void root(const D& x, D& y) { y = _mm256_sqrt_pd(x); }
  STARFMM_AVX2 static float sum(const F& a) {
    __m128 half = _mm256_castps256_ps128(a) + _mm256_extractf128_ps(a, 1);
    half += _mm_movehl_ps(half, half);
    return half[0] + half[1];
  }
  STARFMM_AVX2 static double sum(const D& a) {
    const __m128d half = _mm256_castpd256_pd128(a) + _mm256_extractf128_pd(a, 1);
    return half[0] + half[1];
  }
  STARFMM_AVX2 static void sums(const F& a, const F& b, const F& c, const F& d, float* totals) {
    const __m256 ab = _mm256_unpacklo_ps(a, b) + _mm256_unpackhi_ps(a, b);
    const __m256 cd = _mm256_unpacklo_ps(c, d) + _mm256_unpackhi_ps(c, d);
    const __m256 halves = _mm256_shuffle_ps(ab, cd, 0x44) + _mm256_shuffle_ps(ab, cd, 0xee);
    _mm_storeu_ps(totals, _mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1));
  }
  STARFMM_AVX2 static void sums(const D& a, const D& b, const D& c, const D& d, double* totals) {
    const __m256d ab = _mm256_unpacklo_pd(a, b) + _mm256_unpackhi_pd(a, b);
    const __m256d cd = _mm256_unpacklo_pd(c, d) + _mm256_unpackhi_pd(c, d);
    _mm256_storeu_pd(totals, _mm256_permute2f128_pd(ab, cd, 0x21) + _mm256_blend_pd(ab, cd, 0xc));
  }
  STARFMM_AVX2 static void load_first(const double* from, int count, D& y) {
    y = _mm256_maskload_pd(from,
                           _mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3)));
  }
  /// A masked store takes some twenty cycles on AMD's cores.
  STARFMM_AVX2 static void store_first(const D& x, int count, double* to) {
    if (count >= 4) return _mm256_storeu_pd(to, x);
    to[count - 1] = x[2];
    to[count / 2] = x[1];
    to[0] = x[0];
  }
  template <class Body>
  STARFMM_AVX2 __attribute__((flatten, noinline)) static void run(const Body& body) {
    body();
  }
};

// The masked forms, with every lane on, avoid a false "uninitialized" warning from GCC 12's headers.
struct Avx512 {
  static constexpr Isa isa = Isa::avx512;
  static constexpr int bytes = 64;
  static constexpr int registers = 32;
  static constexpr double estimate_error = 1.0 / 16384;
  static constexpr bool estimates_doubles = true;
  using F = Native<float, bytes>;
  using D = Native<double, bytes>;

  STARFMM_AVX512 static void broadcast(float x, F& y) { y = _mm512_set1_ps(x); }
  STARFMM_AVX512 static void broadcast(double x, D& y) { y = _mm512_set1_pd(x); }
  STARFMM_AVX512 static void estimate(const F& x, F& y) { y = _mm512_maskz_rsqrt14_ps(0xffff, x); }
  STARFMM_AVX512 static void estimate(const D& x, D& y) { y = _mm512_maskz_rsqrt14_pd(0xff, x); }
  STARFMM_AVX512 static unsigned less(const F& a, const F& b) { return _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ); }
  STARFMM_AVX512 static unsigned less(const D& a, const D& b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
  STARFMM_AVX512 static void ones_except(unsigned bits, F& y) { y = _mm512_maskz_mov_ps(~bits, F{} + 1); }
  STARFMM_AVX512 static void ones_except(unsigned bits, D& y) { y = _mm512_maskz_mov_pd(~bits, D{} + 1); }
  STARFMM_AVX512 static void minimum(const F& a, const F& b, F& y) { y = _mm512_maskz_min_ps(0xffff, a, b); }
  STARFMM_AVX512 static void minimum(const D& a, const D& b, D& y) { y = _mm512_maskz_min_pd(0xff, a, b); }
  STARFMM_AVX512 static void maximum(const F& a, const F& b, F& y) { y = _mm512_maskz_max_ps(0xffff, a, b); }
  STARFMM_AVX512 static void maximum(const D& a, const D& b, D& y) { y = _mm512_maskz_max_pd(0xff, a, b); }
  STARFMM_AVX512 static void keep_less(const F& a, const F& b, const F& x, F& y) {
    y = _mm512_maskz_mov_ps(_mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), x);
  }
  STARFMM_AVX512 static void keep_less(const D& a, const D& b, const D& x, D& y) {
    y = _mm512_maskz_mov_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), x);
  }
  STARFMM_AVX512 static void select_less(const F& a, const F& b, const F& then, const F& otherwise, F& y) {
    y = _mm512_mask_mov_ps(otherwise, _mm512_cmp_ps_mask(a, b, _CMP_LT_OQ), then);
  }
  STARFMM_AVX512 static void select_less(const D& a, const D& b, const D& then, const D& otherwise, D& y) {
    y = _mm512_mask_mov_pd(otherwise, _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), then);
  }
  STARFMM_AVX512 static void load_columns(const double* const* rows, int k, D& first, D& second) {
    const __m512d even =
        _mm512_maskz_insertf64x4(0xff, _mm512_castpd256_pd512(_mm256_loadu2_m128d(rows[2] + k, rows[0] + k)),
                                 _mm256_loadu2_m128d(rows[6] + k, rows[4] + k), 1);
    const __m512d odd =
        _mm512_maskz_insertf64x4(0xff, _mm512_castpd256_pd512(_mm256_loadu2_m128d(rows[3] + k, rows[1] + k)),
                                 _mm256_loadu2_m128d(rows[7] + k, rows[5] + k), 1);
    first = _mm512_maskz_unpacklo_pd(0xff, even, odd);
    second = _mm512_maskz_unpackhi_pd(0xff, even, odd);
  }
  STARFMM_AVX512 static void root(const F& x, F& y) { y = _mm512_maskz_sqrt_ps(0xffff, x); }
  STARFMM_AVX512 static void root(const D& x, D& y) { y = _mm512_maskz_sqrt_pd(0xff, x); }
  /// The sum of its two halves.
  STARFMM_AVX512 static void fold(const F& a, Avx2::F& y) {
    y = _mm512_maskz_extractf32x8_ps(0xff, a, 0) + _mm512_maskz_extractf32x8_ps(0xff, a, 1);
  }
  STARFMM_AVX512 static void fold(const D& a, Avx2::D& y) {
    y = _mm512_maskz_extractf64x4_pd(0xf, a, 0) + _mm512_maskz_extractf64x4_pd(0xf, a, 1);
  }
  STARFMM_AVX512 static float sum(const F& a) {
    Avx2::F half;
    fold(a, half);
    return Avx2::sum(half);
  }
  STARFMM_AVX512 static double sum(const D& a) {
    Avx2::D half;
    fold(a, half);
    return Avx2::sum(half);
  }
  STARFMM_AVX512 static void sums(const F& a, const F& b, const F& c, const F& d, float* totals) {
    const F ab = _mm512_maskz_unpacklo_ps(0xffff, a, b) + _mm512_maskz_unpackhi_ps(0xffff, a, b);
    const F cd = _mm512_maskz_unpacklo_ps(0xffff, c, d) + _mm512_maskz_unpackhi_ps(0xffff, c, d);
    Avx2::F halves;
    fold(F(_mm512_maskz_shuffle_ps(0xffff, ab, cd, 0x44) + _mm512_maskz_shuffle_ps(0xffff, ab, cd, 0xee)),
         halves);
    _mm_storeu_ps(totals, _mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1));
  }
  STARFMM_AVX512 static void sums(const D& a, const D& b, const D& c, const D& d, double* totals) {
    Avx2::D ab;
    Avx2::D cd;
    fold(D(_mm512_maskz_unpacklo_pd(0xff, a, b) + _mm512_maskz_unpackhi_pd(0xff, a, b)), ab);
    fold(D(_mm512_maskz_unpacklo_pd(0xff, c, d) + _mm512_maskz_unpackhi_pd(0xff, c, d)), cd);
    _mm256_storeu_pd(totals, _mm256_permute2f128_pd(ab, cd, 0x21) + _mm256_blend_pd(ab, cd, 0xc));
  }
  STARFMM_AVX512 static void load_first(const double* from, int count, D& y) {
    y = _mm512_maskz_loadu_pd((1U << count) - 1, from);
  }
  STARFMM_AVX512 static void store_first(const D& x, int count, double* to) {
    _mm512_mask_storeu_pd(to, (1U << count) - 1, x);
  }
  STARFMM_AVX512 static void narrow(const D& x, float* to) {
    _mm256_storeu_ps(to, _mm512_maskz_cvtpd_ps(0xff, x));
  }
  STARFMM_AVX512 static void widen(const float* from, D& y) {
    y = _mm512_maskz_cvtps_pd(0xff, _mm256_loadu_ps(from));
  }
  template <class Body>
  STARFMM_AVX512 __attribute__((flatten, noinline)) static void run(const Body& body) {
    body();
  }
};

// NOLINTEND(portability-simd-intrinsics)
#elif defined(__aarch64__)

/// Every 64-bit ARM processor has it, so `run` needs no attribute. Its own minimum and maximum treat NaN
/// otherwise than the loops expect, so those are the portable ones: a comparison and a selection.
struct Neon : Portable {
  static constexpr Isa isa = Isa::neon;
  static constexpr int registers = 32;
  /// The instruction's estimate errs by up to 3.3e-3, and `estimate` adds one step of Newton's method.
  static constexpr double estimate_error = 1.7e-5;
  using F = Native<float, bytes>;
  using D = Native<double, bytes>;

  static void broadcast(float x, F& y) { y = vdupq_n_f32(x); }
  static void broadcast(double x, D& y) { y = vdupq_n_f64(x); }
  /// A zero would raise division by zero, and GCC moves the instruction above the test for close pairs.
  static void estimate(const F& x, F& y) {
    const float32x4_t first = vrsqrteq_f32(vmaxq_f32(x, vdupq_n_f32(0x1p-126F)));
    y = first * vrsqrtsq_f32(x, first * first);
  }
  static void estimate(const D& x, D& y) {
    const float64x2_t first = vrsqrteq_f64(vmaxq_f64(x, vdupq_n_f64(0x1p-1022)));
    y = first * vrsqrtsq_f64(x, first * first);
  }
  static unsigned less(const F& a, const F& b) {
    return vaddvq_u32(vcltq_f32(a, b) & uint32x4_t{1, 2, 4, 8});
  }
  static unsigned less(const D& a, const D& b) {
    return static_cast<unsigned>(vaddvq_u64(vcltq_f64(a, b) & uint64x2_t{1, 2}));
  }
  static void ones_except(unsigned bits, F& y) {
    y = vbslq_f32(vtstq_u32(vdupq_n_u32(bits), uint32x4_t{1, 2, 4, 8}), vdupq_n_f32(0), vdupq_n_f32(1));
  }
  static void ones_except(unsigned bits, D& y) {
    y = vbslq_f64(vtstq_u64(vdupq_n_u64(bits), uint64x2_t{1, 2}), vdupq_n_f64(0), vdupq_n_f64(1));
  }
  static void root(const F& x, F& y) { y = vsqrtq_f32(x); }
  static void root(const D& x, D& y) { y = vsqrtq_f64(x); }
  static float sum(const F& a) { return vaddvq_f32(a); }
  static double sum(const D& a) { return vaddvq_f64(a); }
  static void sums(const F& a, const F& b, const F& c, const F& d, float* totals) {
    vst1q_f32(totals, vpaddq_f32(vpaddq_f32(a, b), vpaddq_f32(c, d)));
  }
  static void sums(const D& a, const D& b, const D& c, const D& d, double* totals) {
    vst1q_f64(totals, vpaddq_f64(a, b));
    vst1q_f64(totals + 2, vpaddq_f64(c, d));
  }
};

#endif

/// Calls `body` with the tag of `isa`.
template <class Body>
decltype(auto) with_isa([[maybe_unused]] Isa isa, const Body& body) {
#if defined(__x86_64__)
  if (isa == Isa::avx512) return body(Avx512{});
  if (isa == Isa::avx2) return body(Avx2{});
#elif defined(__aarch64__)
  if (isa == Isa::neon) return body(Neon{});
#endif
  return body(Portable{});
}

/// Calls `body` with the tag of `isa`, compiled for that instruction set.
template <class Body>
void run_on(Isa isa, const Body& body) {
  with_isa(isa, [&](auto set) { decltype(set)::run([&]() STARFMM_INLINE_CALLEES { body(set); }); });
}

}  // namespace starfmm::detail
