// Points outside a ball are mirrored into it (Kelvin's transform), so only polynomials are ever summed.
// Dipoles and derivatives are further rows: one sum for each component, joined to the series by the slopes.
#include "core/expansions/series/point_sums.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/expansions/series/lanes.hpp"
#include "core/near/pair_sum.hpp"
#include "core/support/flush_denormals.hpp"

namespace starfmm::core {
namespace {

using detail::unroll;

constexpr int most_rows = 10;

template <class T>
std::span<const T> table_of(Bytes bytes) {
  return {reinterpret_cast<const T*>(bytes.data()), bytes.size() / sizeof(T)};
}

struct Room {
  Room(SeriesShape shape, Scratch&& scratch)
      : series(scratch.take<double>(Index{most_rows} * shape.size())),
        by_terms(scratch.take<WidestLanes>(Index{2} * most_rows * shape.terms())),
        bytes(scratch.needed()) {}

  double* series;  ///< one for each row
  void* by_terms;  ///< for each SeriesTerm and row, a cosine and a sine
  Index bytes;
};

STARFMM_BEGIN_INLINE

template <class Set, int Dimensions, int Rows>
class PointSums {
  using W = Lanes<Set>;
  using Point = std::array<W, Dimensions>;
  static constexpr bool planar = Dimensions == 2;
  /// The rows after the first: those of a dipole or a gradient, and then those of a Hessian.
  static constexpr int axes = Rows > 1 ? Dimensions : 0;
  static constexpr int pairs = Rows - 1 - axes;
  static constexpr double factor = 1 / ((planar ? 2 : 4) * std::numbers::pi);

 public:
  PointSums(const SeriesSettings& settings, BallSide side, const Operands& operands)
      : shape_(settings.shape),
        size_(shape_.size()),
        sets_(settings.result.vectors),
        outside_(side == BallSide::outside),
        operands_(operands),
        terms_(table_of<SeriesTerm>(operands.tables[0])),
        slopes_(table_of<Slope>(operands.tables[1])),
        room_(shape_, Scratch(operands.scratch)) {}

  void add_sources(const BoxPoints& job, int set) const {
    const Points points = Points::of(job.points, operands_, sets_ * Rows);
    W* const sums = static_cast<W*>(room_.by_terms);
    std::fill_n(sums, 2 * Rows * terms_.size(), W(0));
    const double radius = job.frame.half_width;
    W logarithms = 0;
    for (int first = 0; first < points.count; first += W::count) {
      Point x = place_of(points, first, job.frame);
      W weights[Rows];
      unroll<Rows>([&](int row) {
        weights[row] =
            read(points.densities + (set * Rows + row) * points.stride + first, points.count - first, 0) *
            (row == 0 ? 1 : 1 / radius);
      });
      if (outside_) {
        const Mirror mirror(x, radius);
        W along = 0;
        unroll<axes>([&](int axis) { along += mirror.image[axis] * weights[1 + axis]; });
        if constexpr (planar) logarithms += weights[0] * mirror.logarithm + along;
        if constexpr (!planar) weights[0] = mirror.gain * (weights[0] - along);
        mirror.reflect(x, weights);
        x = mirror.image;
      }
      add_moments(x, weights, sums);
    }

    double* const series = room_.series;
    for_coefficients([&](Index place, int index, double norm) { series[index] = sums[place].sum() * norm; });
    for (const Slope& slope : slopes_.first(Rows > 1 ? slopes_.size() : 0))
      series[slope.from] += slope.weight * series[(1 + slope.axis) * size_ + slope.to];
    if (planar) series[1] = 0;
    if (planar && outside_) weigh_outer_terms(series, -logarithms.sum());
    double* const box = operands_.output.data() + (Index{job.box.index} * sets_ + set) * size_;
    for (int n = 0; n < size_; ++n) box[n] += factor * series[n];
  }

  void add_to_targets(const BoxPoints& job, int set) const {
    const double* const box =
        operands_.inputs[job.box.slot].data() + (Index{job.box.index} * sets_ + set) * size_;
    double* const series = room_.series;
    std::fill_n(std::copy_n(box, size_, series), (Rows - 1) * size_, 0.0);
    if (planar && outside_) weigh_outer_terms(series, 0);
    for (const Slope& slope : slopes_.first(Rows > 1 ? slopes_.size() : 0))
      series[(1 + slope.axis) * size_ + slope.to] += slope.weight * series[slope.from];
    unroll<pairs>([&](int pair) {
      const auto [i, j] = detail::hessian_axes(pair, Dimensions);
      for (const Slope& slope : slopes_) {
        if (slope.axis == j)
          series[(1 + axes + pair) * size_ + slope.to] += slope.weight * series[(1 + i) * size_ + slope.from];
      }
    });
    auto* const coefficients = static_cast<double*>(room_.by_terms);
    std::fill_n(coefficients, 2 * Rows * (planar ? 1 : shape_.order + 1), 0.0);  // the sines of m = 0
    for_coefficients(
        [&](Index place, int index, double norm) { coefficients[place] = series[index] * norm; });

    const Points points = Points::of(job.points, operands_, 0);
    const Index stride = std::ssize(operands_.output) / (sets_ * Rows);
    const double radius = job.frame.half_width;
    for (int first = 0; first < points.count; first += W::count) {
      const Point x = place_of(points, first, job.frame);
      const Mirror mirror = outside_ ? Mirror(x, radius) : Mirror{};
      W values[Rows];
      evaluate(outside_ ? mirror.image : x, coefficients, values);
      if (outside_) {
        if constexpr (pairs > 0) mirror.reflect_hessian(planar ? box[0] : 0, values);
        mirror.reflect(x, values);
        values[0] = planar ? values[0] - mirror.logarithm * box[0] : values[0] * mirror.gain;
        const W outward = planar ? W(box[0]) : values[0];
        unroll<axes>([&](int axis) { values[1 + axis] = values[1 + axis] - mirror.image[axis] * outward; });
      }
      unroll<Rows>([&](int row) {
        add_to(operands_.output.data() + (set * Rows + row) * stride + job.points.first + first,
               points.count - first,
               values[row] * (row == 0 ? 1 : 1 / radius) * (row <= axes ? 1 : 1 / radius));
      });
    }
  }

 private:
  /// An outer harmonic at x is `gain` times the polynomial at `image`. In the plane the first is
  /// -`logarithm`.
  struct Mirror {
    Mirror() = default;
    Mirror(const Point& x, double radius) {
      W squared = 0;
      unroll<Dimensions>([&](int axis) { squared += x[axis] * x[axis]; });
      inverse_squared = 1 / squared;
      unroll<Dimensions>([&](int axis) { image[axis] = x[axis] * inverse_squared; });
      if constexpr (planar) logarithm = 0.5 * log(squared) + std::log(radius);
      if constexpr (!planar) gain = sqrt(inverse_squared) * (1 / radius);
    }

    /// The chain rule, for the rows after the first. Its matrix is symmetric, so it serves dipoles too.
    void reflect(const Point& x, W* rows) const {
      W along = 0;
      unroll<axes>([&](int axis) { along += image[axis] * rows[1 + axis]; });
      unroll<axes>([&](int axis) {
        rows[1 + axis] = (rows[1 + axis] - 2 * along * x[axis]) * inverse_squared * gain;
      });
    }

    /// From the polynomial's value, gradient and Hessian at the image, sets the Hessian of the outer
    /// harmonic. In the plane, `charge` is the weight of its logarithm.
    void reflect_hessian(double charge, W* rows) const {
      W* const hessian = rows + 1 + axes;
      const W& s = inverse_squared;
      Point turned{};  // the Hessian times the image
      unroll<axes>([&](int axis) { turned[axis] = 0; });
      unroll<pairs>([&](int pair) {
        const auto [i, j] = detail::hessian_axes(pair, Dimensions);
        turned[i] += hessian[pair] * image[j];
        if (i != j) turned[j] += hessian[pair] * image[i];
      });
      W along = 0;
      W twice_along = 0;
      unroll<axes>([&](int axis) {
        along += image[axis] * rows[1 + axis];
        twice_along += image[axis] * turned[axis];
      });
      // By the chain rule it is s^2 H - (y v' + v y') + c y y' - d s I, for the image y. In space the gain
      // varies too, which adds to v, c and d.
      Point v{};
      unroll<axes>([&](int axis) { v[axis] = s * (2 * turned[axis] + (planar ? 2 : 3) * rows[1 + axis]); });
      const W c = 4 * twice_along + (planar ? 8 * along + 2 * charge : 12 * along + 3 * rows[0]);
      const W d = 2 * along + (planar ? W(charge) : rows[0]);
      unroll<pairs>([&](int pair) {
        const auto [i, j] = detail::hessian_axes(pair, Dimensions);
        const W sum = s * s * hessian[pair] - (image[i] * v[j] + v[i] * image[j]) + c * image[i] * image[j];
        hessian[pair] = gain * (i == j ? sum - d * s : sum);
      });
    }

    Point image{};
    W inverse_squared = 1, gain = 1, logarithm = 0;
  };

  static W read(const double* from, int left, double padding) {
    if (left >= W::count) return W::load(from);
    return W::of([&](int lane) { return lane < left ? from[lane] : padding; });
  }

  static void add_to(double* to, int left, const W& values) {
    if (left >= W::count) return (W::load(to) + values).store(to);
    double numbers[W::count];
    values.store(numbers);
    for (int lane = 0; lane < left; ++lane) to[lane] += numbers[lane];
  }

  static Point place_of(const Points& points, int first, const Frame& frame) {
    Point x;
    unroll<Dimensions>([&](int axis) {
      const double* from = points.coordinates + axis * points.stride + first;
      x[axis] = (read(from, points.count - first, from[0]) - frame.centre[axis]) * (1 / frame.half_width);
    });
    return x;
  }

  /// Pairs each place in Room::by_terms with one in Room::series.
  template <class Body>
  void for_coefficients(const Body& body) const {
    for (Index term = 0; term < std::ssize(terms_); ++term) {
      for (int part = 0; part < 2 && terms_[term].indices[part] >= 0; ++part) {
        for (int row = 0; row < Rows; ++row)
          body(2 * (term * Rows + row) + part, row * size_ + terms_[term].indices[part], terms_[term].norm);
      }
    }
  }

  /// -log|x - y| = -log|x| + the sum of Re (y / x)^n / n.
  void weigh_outer_terms(double* series, double first) const {
    series[0] = first;
    for (int n = 1; n <= shape_.order; ++n) {
      for (int part = 0; part < 2; ++part) series[2 * n + part] /= n;
    }
  }

  /// Calls `body` with Q_n for the degrees of one m, and moves `term` past them.
  template <class Body>
  void for_degrees(int m, const Point& x, const W& squared, Index& term, const Body& body) const {
    if constexpr (planar) {
      body(term++, W(1));
    } else {
      W below = 0;
      W current = 1;
      for (const Index end = term + shape_.order + 1 - m; term < end; ++term) {
        body(term, current);
        const W fall = squared * terms_[term].fall * below;
        below = current;
        current = x[2] * current - fall;
      }
    }
  }

  static W square_of(const Point& x) {
    return x[0] * x[0] + x[1] * x[1] + x[Dimensions - 1] * x[Dimensions - 1];
  }

  void add_moments(const Point& x, const W* weights, W* sums) const {
    const W squared = square_of(x);
    Turn<W> power{1, 0};
    Index term = 0;
    for (int m = 0; m <= shape_.order; ++m, power = power * Turn<W>{x[0], x[1]}) {
      W parts[2 * Rows];
      unroll<2 * Rows>([&](int k) { parts[k] = weights[k / 2] * (k % 2 == 0 ? power.cosine : power.sine); });
      for_degrees(m, x, squared, term, [&](Index at, const W& q) {
        unroll<2 * Rows>([&](int k) { sums[2 * Rows * at + k] += parts[k] * q; });
      });
    }
  }

  void evaluate(const Point& x, const double* coefficients, W* values) const {
    const W squared = square_of(x);
    Turn<W> power{1, 0};
    Index term = 0;
    unroll<Rows>([&](int row) { values[row] = 0; });
    for (int m = 0; m <= shape_.order; ++m, power = power * Turn<W>{x[0], x[1]}) {
      W parts[2 * Rows];
      unroll<2 * Rows>([&](int k) { parts[k] = -0.0; });  // the one zero that a compiler may drop from a sum
      for_degrees(m, x, squared, term, [&](Index at, const W& q) {
        unroll<2 * Rows>([&](int k) { parts[k] += q * coefficients[2 * Rows * at + k]; });
      });
      unroll<Rows>(
          [&](int row) { values[row] += parts[2 * row] * power.cosine + parts[2 * row + 1] * power.sine; });
    }
  }

  SeriesShape shape_;
  int size_;
  int sets_;
  bool outside_;
  const Operands& operands_;
  std::span<const SeriesTerm> terms_;
  std::span<const Slope> slopes_;
  Room room_;
};

STARFMM_END_INLINE

/// Calls body(sums, job, set) for all the work.
template <int MostDerivatives, class Body>
void for_jobs(const SeriesSettings& settings, BallSide side, int derivatives, const Operands& operands,
              const Body& body) {
  const FlushDenormals flush;
  detail::with_isa(settings.isa, [&]<class Set>(Set) {
    const auto run = [&](const auto& sums) {
      for (const BoxPoints& job : WorkReader(operands.work).next<BoxPoints>()) {
        for (int set = 0; set < settings.result.vectors; ++set) Set::run([&] { body(sums, job, set); });
      }
    };
    const bool planar = settings.shape.is_planar();
    if constexpr (MostDerivatives > 1) {
      if (derivatives > 1)
        return planar ? run(PointSums<Set, 2, 6>(settings, side, operands))
                      : run(PointSums<Set, 3, 10>(settings, side, operands));
    }
    if (derivatives > 0)
      return planar ? run(PointSums<Set, 2, 3>(settings, side, operands))
                    : run(PointSums<Set, 3, 4>(settings, side, operands));
    return planar ? run(PointSums<Set, 2, 1>(settings, side, operands))
                  : run(PointSums<Set, 3, 1>(settings, side, operands));
  });
}

}  // namespace

void add_sources(const SeriesSettings& settings, BallSide side, const Operands& operands) {
  for_jobs<1>(settings, side, settings.dipoles ? 1 : 0, operands,
              [](const auto& sums, const BoxPoints& job, int set) { sums.add_sources(job, set); });
}

void add_to_targets(const SeriesSettings& settings, BallSide side, const Operands& operands) {
  for_jobs<2>(settings, side, settings.result.derivatives, operands,
              [](const auto& sums, const BoxPoints& job, int set) { sums.add_to_targets(job, set); });
}

Index point_scratch_bytes(SeriesShape shape) { return Room(shape, Scratch()).bytes; }

}  // namespace starfmm::core
