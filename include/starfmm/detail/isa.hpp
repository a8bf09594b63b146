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
  static constexpr int bytes = 16;
  static constexpr int registers = 16;
  /// The largest relative error of `estimate`. Zero says that it needs no refinement.
  static constexpr double estimate_error = 0;
  /// A set that does not has `narrow` and `widen` instead, to go through floats.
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
  /// Calls `body`, with all that it calls compiled for this instruction set.
  template <class Body>
  __attribute__((flatten, noinline)) static void run(const Body& body) {
    body();
  }
};

#if defined(__x86_64__)
// NOLINTBEGIN(portability-simd-intrinsics)

struct Avx2 {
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
  template <class Body>
  STARFMM_AVX2 __attribute__((flatten, noinline)) static void run(const Body& body) {
    body();
  }
};

// The masked forms, with every lane on, avoid a false "uninitialized" warning from GCC 12's headers.
struct Avx512 {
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
  STARFMM_AVX512 static void root(const F& x, F& y) { y = _mm512_maskz_sqrt_ps(0xffff, x); }
  STARFMM_AVX512 static void root(const D& x, D& y) { y = _mm512_maskz_sqrt_pd(0xff, x); }
  STARFMM_AVX512 static float sum(const F& a) {
    return Avx2::sum(
        Avx2::F(_mm512_maskz_extractf32x8_ps(0xff, a, 0) + _mm512_maskz_extractf32x8_ps(0xff, a, 1)));
  }
  STARFMM_AVX512 static double sum(const D& a) {
    return Avx2::sum(
        Avx2::D(_mm512_maskz_extractf64x4_pd(0xf, a, 0) + _mm512_maskz_extractf64x4_pd(0xf, a, 1)));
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
