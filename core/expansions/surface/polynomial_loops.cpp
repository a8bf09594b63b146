// The vector loops of BoxPolynomials. Points run along the lanes.
#include <algorithm>

#include "core/expansions/surface/box_polynomials.hpp"
#include "core/expansions/surface/orders.hpp"
#include "starfmm/detail/pack.hpp"

namespace starfmm::core {

using detail::unroll;

STARFMM_BEGIN_INLINE

template <class Set>
class BoxPolynomials::Loops {
  using V = detail::Pack<double, Set>;
  static constexpr int lanes = V::lanes;
  /// An odd number of cache lines keeps the same degree of successive vectors on different cache sets.
  static constexpr int most_degrees = (highest_order + 8) + 64 / Set::bytes;
  /// Vectors of sources whose polynomials in z stay in the first-level cache together.
  static constexpr int chunk = 128 / lanes;

 public:
  Loops(const BoxPolynomials& terms, const PairSum& sum, const Frame& frame, const Points& points)
      : terms_(terms),
        sets_(sum.sets),
        scaling_(sum.interaction->scaling()),
        frame_(frame),
        points_(points) {}

  void take_moments(double* moments) const {
    std::fill_n(moments, sets_ * terms_.size(), 0.0);
    const int size = round_up(divide_up(points_.count, divide_up(points_.count, chunk * lanes)), lanes);
    for (int first = 0; first < points_.count; first += size) {
      const int count = divide_up(std::min(size, points_.count - first), lanes);
      Line lines[3][chunk];
      for (int n = 0; n < count; ++n)
        unroll<3>([&](int axis) { fill(lines[axis][n], first + n * lanes, axis); });
      for (int row = 0; row < sets_ * components(); ++row) {
        const int component = row % components();
        V densities[chunk];
        for (int n = 0; n < count; ++n) {
          densities[n] = load(points_.densities + row * points_.stride, first + n * lanes, 0) *
                         scaling_.densities[component].factor;
        }
        add_moments(lines, densities, count, starts(moments + row / components() * terms_.size(), component));
      }
    }
  }

  /// Two streams of sums hide the latency of either: two vectors of targets, or one with its slopes in z.
  template <bool Gradient>
  void add_values(const double* coefficients) const {
    for (int first = 0; first < points_.count; first += Gradient ? lanes : 2 * lanes) {
      Line lines[2][3];
      unroll<3>([&](int axis) {
        fill(lines[0][axis], first, axis);
        if constexpr (Gradient) {
          differentiate(lines[0][axis], lines[1][axis]);
        } else {
          fill(lines[1][axis], first + lanes, axis);
        }
      });
      for (int row = 0; row < sets_ * components(); ++row) {
        const int set = row / components();
        const int component = row % components();
        V sums[4] = {0, 0, 0, 0};
        evaluate<Gradient>(lines, starts(coefficients + set * terms_.size(), component), sums);
        store(sums[0], set, component, first);
        if constexpr (Gradient) {
          unroll<3>(
              [&](int axis) { store(sums[1 + axis], set, components() + 3 * component + axis, first); });
        } else {
          store(sums[1], set, component, first + lanes);
        }
      }
    }
  }

 private:
  /// The polynomials of one coordinate.
  using Line = V[most_degrees];

  [[nodiscard]] int components() const { return static_cast<int>(terms_.parities_.size()); }

  template <class Pointer>
  [[nodiscard]] std::array<Pointer, 8> starts(Pointer row, int component) const {
    std::array<Pointer, 8> starts{};
    unroll<8>([&](int parity) { starts[parity] = row + terms_.start_of(component, parity); });
    return starts;
  }

  [[nodiscard]] V load(const double* row, int first, double padding) const {
    if (first + lanes <= points_.count) return V::load(row + first);
    double part[lanes];
    unroll<lanes>([&](int n) { part[n] = first + n < points_.count ? row[first + n] : padding; });
    return V::load(part);
  }

  void fill(Line& line, int first, int axis) const {
    const double* row = points_.coordinates + axis * points_.stride;
    line[0] = 1;
    line[1] = ((load(row, first, row[0]) - frame_.centre[axis]) - frame_.centre_low[axis]) * inverse_width_;
    const V twice = 2 * line[1];
    for (int n = 2; n < terms_.degrees_; ++n) line[n] = twice * line[n - 1] - line[n - 2];
  }

  void differentiate(const Line& line, Line& slopes) const {
    slopes[0] = 0;
    slopes[1] = 1;
    const V twice = 2 * line[1];
    for (int n = 2; n < terms_.degrees_; ++n)
      slopes[n] = twice * slopes[n - 1] + (2 * line[n - 1] - slopes[n - 2]);
  }

  /// The unit goes in one factor at a time, as in `times_unit`. Its degree is -1 or -2.
  void store(const V& sum, int set, int value, int first) const {
    const detail::Unit unit = scaling_.values[value];
    const V scaled = sum * unit.factor * inverse_width_ * (unit.degree == -1 ? 1 : inverse_width_);
    double* row = points_.values + (set * std::ssize(scaling_.values) + value) * points_.value_stride;
    if (first + lanes <= points_.count) return (V::load(row + first) + scaled).store(row + first);
    for (int n = first; n < points_.count; ++n) row[n] += scaled.v[n - first];
  }

  void add_moments(const Line (*lines)[chunk], const V* densities, int count,
                   const std::array<double*, 8>& moments) const {
    Index cube = 0;
    for (const Column& column : terms_.columns_) {
      V weights[chunk][4];
      for (int n = 0; n < count; ++n) {
        unroll<4>([&](int p) {
          weights[n][p] =
              densities[n] * lines[0][n][2 * column.x + p % 2] * lines[1][n][2 * column.y + p / 2];
        });
      }
      for (int z = 0; z < 2 * column.cubes; z += 2, ++cube) {
        V sums[8];
        unroll<8>([&](int p) { sums[p] = 0; });
        for (int n = 0; n < count; ++n)
          unroll<8>([&](int p) { sums[p] += weights[n][p % 4] * lines[2][n][z + p / 4]; });
        unroll<8>([&](int p) { moments[p][cube] += lane_sum(sums[p]); });
      }
    }
  }

  template <bool Gradient>
  void evaluate(const Line (*lines)[3], const std::array<const double*, 8>& coefficients, V* sums) const {
    Index cube = 0;
    for (const Column& column : terms_.columns_) {
      V along_z[2][4];
      unroll<8>([&](int n) { along_z[n / 4][n % 4] = 0; });
      for (int z = 0; z < 2 * column.cubes; z += 2, ++cube) {
        unroll<8>([&](int p) {
          const V coefficient = coefficients[p][cube];
          unroll<2>([&](int stream) { along_z[stream][p % 4] += coefficient * lines[stream][2][z + p / 4]; });
        });
      }
      const auto add = [&](V& sum, int of_x, int of_y, int of_z) {
        const V* x = lines[of_x][0] + 2 * column.x;
        const V* y = lines[of_y][1] + 2 * column.y;
        const V* part = along_z[of_z];
        sum += x[0] * (y[0] * part[0] + y[1] * part[2]) + x[1] * (y[0] * part[1] + y[1] * part[3]);
      };
      add(sums[0], 0, 0, 0);
      if constexpr (Gradient) {
        add(sums[1], 1, 0, 0);
        add(sums[2], 0, 1, 0);
        add(sums[3], 0, 0, 1);
      } else {
        add(sums[1], 1, 1, 1);
      }
    }
  }

  const BoxPolynomials& terms_;
  int sets_;
  const detail::Scaling& scaling_;
  Frame frame_;
  Points points_;
  double inverse_width_ = 1 / frame_.half_width;
};

STARFMM_END_INLINE

void BoxPolynomials::take_moments(const PairSum& sum, const Frame& frame, const Points& sources,
                                  double* moments) const {
  detail::run_on(sum.arithmetic.isa,
                 [&]<class Set>(Set) { Loops<Set>(*this, sum, frame, sources).take_moments(moments); });
}

void BoxPolynomials::add_values(const PairSum& sum, const Frame& frame, const double* coefficients,
                                const Points& targets) const {
  const bool gradient = sum.interaction->values() > std::ssize(parities_);
  detail::run_on(sum.arithmetic.isa, [&]<class Set>(Set) {
    const Loops<Set> loops(*this, sum, frame, targets);
    gradient ? loops.template add_values<true>(coefficients) : loops.template add_values<false>(coefficients);
  });
}

}  // namespace starfmm::core
