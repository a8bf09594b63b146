// Several pairs of boxes, or several points, side by side: enough to keep the multipliers busy.
#pragma once

#include "core/support/parallel.hpp"
#include "starfmm/detail/elementary.hpp"

namespace starfmm::core {

STARFMM_BEGIN_INLINE

template <class Set>
struct Lanes {
  using Part = detail::Pack<double, Set>;
  static constexpr int parts = Set::bytes == 64 ? 1 : 2;
  static constexpr int count = parts * Part::lanes;

  Part part[parts];

  Lanes() = default;
  Lanes(double x) {
    detail::unroll<parts>([&](int k) { part[k] = x; });
  }

  /// Each lane is value(lane).
  template <class Value>
  static Lanes of(const Value& value) {
    return by_parts([&](int k) {
      return part_of(value, k * Part::lanes, std::make_integer_sequence<int, Part::lanes>{});
    });
  }
  static Lanes load(const double* from) {
    return by_parts([&](int k) { return Part::load(from + k * Part::lanes); });
  }
  void store(double* to) const {
    detail::unroll<parts>([&](int k) { part[k].store(to + k * Part::lanes); });
  }
  double operator[](int lane) const { return part[lane / Part::lanes].v[lane % Part::lanes]; }
  [[nodiscard]] double sum() const { return lane_sum(parts == 1 ? part[0] : part[0] + part[parts - 1]); }

  friend Lanes operator+(const Lanes& a, const Lanes& b) {
    return by_parts([&](int k) { return a.part[k] + b.part[k]; });
  }
  friend Lanes operator-(const Lanes& a, const Lanes& b) {
    return by_parts([&](int k) { return a.part[k] - b.part[k]; });
  }
  friend Lanes operator*(const Lanes& a, const Lanes& b) {
    return by_parts([&](int k) { return a.part[k] * b.part[k]; });
  }
  friend Lanes operator/(const Lanes& a, const Lanes& b) {
    return by_parts([&](int k) { return a.part[k] / b.part[k]; });
  }
  friend Lanes operator-(const Lanes& a) {
    return by_parts([&](int k) { return -a.part[k]; });
  }
  friend Lanes sqrt(const Lanes& a) {
    return by_parts([&](int k) { return sqrt(a.part[k]); });
  }
  friend Lanes log(const Lanes& a) {
    return by_parts([&](int k) { return log(a.part[k]); });
  }
  Lanes& operator+=(const Lanes& b) { return *this = *this + b; }

 private:
  template <class Value>
  static Lanes by_parts(const Value& value) {
    Lanes result;
    detail::unroll<parts>([&](int k) { result.part[k] = value(k); });
    return result;
  }
  template <class Value, int... Lane>
  static Part part_of(const Value& value, int first, std::integer_sequence<int, Lane...> /*lanes*/) {
    return Part(typename Part::Vector{value(first + Lane)...});
  }
};

/// The widest lanes, which size scratch space.
struct WidestLanes {
  double numbers[8];
};

/// A complex number in each lane.
template <class W>
struct Turn {
  W cosine, sine;

  friend Turn operator*(const Turn& a, const Turn& b) {
    return {a.cosine * b.cosine - a.sine * b.sine, a.cosine * b.sine + a.sine * b.cosine};
  }
  [[nodiscard]] Turn conjugate() const { return {cosine, -sine}; }
};

/// Entries that stand `stride` apart.
template <class T>
struct Strided {
  T* first;
  Index stride;

  T& operator[](Index n) const { return first[n * stride]; }
};

template <int Rows, class W>
void multiply_rows(Strided<const double> columns, int size, Strided<W> in, Strided<W> out) {
  W sum[Rows];
  detail::unroll<Rows>([&](int row) { sum[row] = in[0] * columns.first[row]; });
  for (int column = 1; column < size; ++column) {
    const W x = in[column];
    detail::unroll<Rows>([&](int row) { sum[row] += x * (&columns[column])[row]; });
  }
  detail::unroll<Rows>([&](int row) { out[row] = sum[row]; });
}

/// One square matrix times the vector of each lane. The matrices are too small for BLAS.
template <class W>
void multiply(Strided<const double> columns, int size, Strided<W> in, Strided<W> out) {
  int left = size;
  for (; left > 6; left -= 4, columns.first += 4, out.first += 4 * out.stride)
    multiply_rows<4>(columns, size, in, out);
  switch (left) {
    case 1:
      return multiply_rows<1>(columns, size, in, out);
    case 2:
      return multiply_rows<2>(columns, size, in, out);
    case 3:
      return multiply_rows<3>(columns, size, in, out);
    case 4:
      return multiply_rows<4>(columns, size, in, out);
    case 5:
      return multiply_rows<5>(columns, size, in, out);
    case 6:
      return multiply_rows<6>(columns, size, in, out);
    default:
      return;
  }
}

STARFMM_END_INLINE

}  // namespace starfmm::core
