#include "core/expansions/grid/grid_probe.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "starfmm/error.hpp"

namespace starfmm::core {
namespace {

/// From the sources' box to the targets', in widths. They lean to the nearest, as a surface's boxes do.
std::vector<Vec3> offsets_of(bool touching, int dimensions) {
  if (dimensions == 2 && touching) return {{0, 0, 0}, {1, 0, 0}, {0, -1, 0}, {-1, 1, 0}};
  if (dimensions == 2) return {{2, 0, 0}, {0, -2, 0}, {-1, 2, 0}, {-2, -2, 0}, {3, 1, 0}, {-3, 3, 0}};
  if (touching) return {{0, 0, 0}, {1, 0, 0}, {0, -1, 1}, {-1, 1, -1}};
  return {{2, 0, 0}, {0, -2, 1}, {-1, 1, 2}, {-2, 2, -1}, {3, 0, -1}, {-3, 3, 3}};
}

/// Evenly scattered in (-1, 1), with no period.
double place_in_box(Index n, bool of_target) {
  return 2 * std::fmod(0.5 + static_cast<double>(n) * (of_target ? 0.7548776662466927 : 0.5698402909980532),
                       1.0) -
         1;
}

/// Some pairs of a target's and a source's coordinate. The pairs of points are all their combinations.
struct AxisPairs {
  static constexpr int most = 6;

  /// For the axis that a plane lacks.
  AxisPairs() : differences{0}, norms{1}, rows{{1}} {}

  AxisPairs(int order, int derivatives, Index seed, bool has_same_point) {
    const std::vector<WideNumbers>& lagrange = lagrange_coefficients(order);
    rows.assign(Index{most} * (1 + derivatives), WideNumbers(2 * order - 1));
    norms.resize(rows.size());
    for (int n = 0; n < most; ++n) {
      // Points on a plane or on a lattice may all lie on the faces.
      const double x = n == 0 ? (seed % 2 == 0 ? 1 : -1) : place_in_box(seed * most + n, true);
      const double y = n == 1 && has_same_point ? x : place_in_box(seed * most + n, false);
      differences.push_back(x - y);
      const WideNumbers of_source = weights(lagrange, y, 0);
      // Rounding is magnified most where both lie on a face, as the points of a cusp may.
      const double source_norm = length(n == 0 ? weights(lagrange, x, 0) : of_source);
      for (int k = 0; k <= derivatives; ++k) {
        const WideNumbers of_target = weights(lagrange, x, k);
        for (int i = 0; i < order; ++i) {
          for (int j = 0; j < order; ++j)
            rows[k * most + n][i - j + order - 1] += of_target[i] * of_source[j];
        }
        norms[k * most + n] = length(of_target) * source_norm;
      }
    }
  }

  [[nodiscard]] Index count() const { return std::ssize(differences); }

  std::vector<double> differences;
  /// Both are [derivative][pair]. A row has the weight of the kernel at each difference of two nodes.
  std::vector<double> norms;
  std::vector<WideNumbers> rows;

 private:
  static WideNumbers weights(const std::vector<WideNumbers>& lagrange, double x, int derivative) {
    const int order = static_cast<int>(lagrange.size());
    const WideNumbers polynomials = chebyshev_values(order - 1, x);
    WideNumbers all;
    for (WideNumbers coefficients : lagrange) {
      for (int k = 0; k < derivative; ++k) differentiate(coefficients.data(), order, 1, 1.0L);
      all.push_back(std::inner_product(polynomials.begin(), polynomials.end(), coefficients.begin(), 0.0L));
    }
    return all;
  }
  static double length(const WideNumbers& numbers) {
    return static_cast<double>(
        std::sqrt(std::inner_product(numbers.begin(), numbers.end(), numbers.begin(), 0.0L)));
  }
};

/// The squares of errors, which may leave the range of doubles.
class Squares {
 public:
  explicit Squares(const std::vector<ResultPart>& parts) : parts_(&parts), sums_(parts.size()) {}

  void add(std::span<const double> errors) {
    for (std::size_t n = 0; n < sums_.size(); ++n) {
      for (const int value : (*parts_)[n].values) sums_[n] += Wide{errors[value]} * errors[value];
    }
  }
  void add(const Squares& other) { std::ranges::transform(sums_, other.sums_, sums_.begin(), std::plus{}); }

  [[nodiscard]] std::vector<double> roots(Index pairs) const {
    std::vector<double> all;
    for (const Wide sum : sums_)
      all.push_back(std::isnan(sum) ? HUGE_VAL : static_cast<double>(std::sqrt(sum / pairs)));
    return all;
  }

 private:
  const std::vector<ResultPart>* parts_;
  WideNumbers sums_;
};

/// What all trials of one probe share.
struct TrialTerms {
  const detail::KernelModel& kernel;
  int dimensions;
  const std::vector<ResultTerm>& terms;
};

/// Of one offset.
class OffsetTrial {
 public:
  OffsetTrial(const TrialTerms& shared, const GridLevel& level, const Vec3& offset, Index seed,
              detail::PairAttributes attributes)
      : shared_(shared), level_(level), offset_(offset), attributes_(attributes) {
    for (int axis = 0; axis < shared.dimensions; ++axis)
      axes_[axis] = {level.order, shared.kernel.target_derivatives, 3 * seed + axis, offset == Vec3{}};
    interpolate();
  }

  void add_errors(Squares& truncation, Squares& rounding) const {
    for (Index n = 0; n < axes_[0].count() * axes_[1].count() * axes_[2].count(); ++n) {
      const std::array pair{n % axes_[0].count(), n / axes_[0].count() % axes_[1].count(),
                            n / axes_[0].count() / axes_[1].count()};
      Vec3 r{};
      for (int axis = 0; axis < 3; ++axis) r[axis] = 2 * offset_[axis] + axes_[axis].differences[pair[axis]];
      for (int density = 0; density < shared_.kernel.direct->densities(); ++density) {
        std::vector<double> errors =
            unit_values(*shared_.kernel.direct, r, level_.half_width, density, attributes_);
        std::vector<double> noise(errors.size());
        for (const ResultTerm& term : shared_.terms) subtract(term, density, pair, errors, noise);
        truncation.add(errors);
        rounding.add(noise);
      }
    }
  }

 private:
  void interpolate() {
    KernelSampler sampler =
        grid_sampler(shared_.kernel, level_.half_width, {attributes_.target}, {attributes_.source});
    const std::array maps{AxisMap(axes_[0].rows), AxisMap(axes_[1].rows), AxisMap(axes_[2].rows)};
    const Index cells = maps[0].ins * maps[1].ins * maps[2].ins;
    const double step = 2 * grid_extent(level_.order) / (level_.order - 1);
    const Index entries = Index{sampler.densities()} * sampler.values();
    std::vector<double> samples(entries * cells);
    for (Index cell = 0; cell < cells; ++cell) {
      const std::array at{cell / maps[2].ins / maps[1].ins, cell / maps[2].ins % maps[1].ins,
                          cell % maps[2].ins};
      Vec3 r{};
      for (int axis = 0; axis < shared_.dimensions; ++axis)
        r[axis] = 2 * offset_[axis] + step * static_cast<double>(at[axis] + 1 - level_.order);
      sampler.sample(r);
      for (Index entry = 0; entry < entries; ++entry) samples[entry * cells + cell] = sampler.matrix()[entry];
    }
    for (Index entry = 0; entry < entries; ++entry) {
      const std::span own = std::span(samples).subspan(entry * cells, cells);
      results_.push_back(map_axes(maps[0], maps[1], maps[2], own));
      const double largest = std::max(largest_magnitude(own), 1e-300);
      double squares = 0;
      for (const double sample : own) squares += sample / largest * (sample / largest);
      sizes_.push_back(largest * std::sqrt(squares / static_cast<double>(cells)));
    }
  }

  void subtract(const ResultTerm& term, int density, const std::array<Index, 3>& pair,
                std::vector<double>& errors, std::vector<double>& noise) const {
    const int densities = shared_.kernel.interpolated->densities();
    const int values = shared_.kernel.interpolated->values();
    if (term.component / values != density / densities) return;
    const int entry = density % densities * values + term.component % values;
    Index place = 0;
    double weight = term.weight;
    double norm = 1;
    for (int axis = 0; axis < 3; ++axis) {
      const Index row = term.derivatives[axis] * axes_[axis].count() + pair[axis];
      place = place * std::ssize(axes_[axis].rows) + row;
      norm *= axes_[axis].norms[row];
      for (int k = 0; k < term.derivatives[axis]; ++k) weight /= level_.half_width;
    }
    errors[term.column] -= weight * results_[entry][place];
    noise[term.column] += std::abs(weight) * norm * sizes_[entry];
  }

  TrialTerms shared_;
  const GridLevel& level_;
  Vec3 offset_;
  detail::PairAttributes attributes_;
  std::array<AxisPairs, 3> axes_;
  /// For each entry of the kernel's matrix: its interpolant at all rows of the axes, and its root mean
  /// square.
  std::vector<std::vector<double>> results_;
  std::vector<double> sizes_;
};

}  // namespace

GridProbe::GridProbe(const detail::KernelModel& kernel, detail::ResultShape result, int dimensions,
                     const Workers& workers)
    : kernel_(kernel),
      dimensions_(dimensions),
      workers_(workers),
      parts_(parts_of(*kernel.direct, result)),
      terms_(result_terms(kernel, result, dimensions)) {}

double GridProbe::nanoseconds(const GridLevel& level) const {
  const auto offsets = static_cast<double>(offsets_of(level.touching, dimensions_).size());
  return offsets *
         (5e4 + 30 * kernel_.interpolated->densities() * std::pow(2 * level.order - 1, dimensions_));
}

GridProbe::Errors GridProbe::in_space(const GridLevel& level, const AttributeRange& targets,
                                      const AttributeRange& sources) const {
  const std::vector<Vec3> offsets = offsets_of(level.touching, dimensions_);
  std::vector truncation(offsets.size() + 1, Squares(parts_));
  std::vector rounding = truncation;
  static const Workers alone;
  (nanoseconds(level) > 1e6 ? workers_ : alone).for_each(std::ssize(offsets), [&](Index n) {
    // The hardest offsets come first, and the least cores are the hardest.
    const detail::PairAttributes attributes{n % 4 == 2 ? targets.high : targets.low,
                                            n % 2 == 1 ? sources.high : sources.low};
    try {
      OffsetTrial({kernel_, dimensions_, terms_}, level, offsets[n], n, attributes)
          .add_errors(truncation[n], rounding[n]);
    } catch (const InputError&) {
      truncation[n].add(std::vector<double>(kernel_.direct->values(), NAN));
    }
  });
  for (std::size_t n = 0; n < offsets.size(); ++n) {
    truncation.back().add(truncation[n]);
    rounding.back().add(rounding[n]);
  }
  const Index pairs =
      std::ssize(offsets) * AxisPairs::most * AxisPairs::most * (dimensions_ == 3 ? AxisPairs::most : 1);
  return {truncation.back().roots(pairs), rounding.back().roots(pairs)};
}

std::vector<double> GridProbe::in_attribute(const GridLevel& level, bool of_targets,
                                            const AttributeRange& targets,
                                            const AttributeRange& sources) const {
  const AttributeNodes& nodes = of_targets ? level.targets : level.sources;
  const std::vector<double> owns = (of_targets ? targets : sources).samples(9);
  const std::vector<double> others = (of_targets ? sources : targets).samples(3);
  const std::vector<Vec3> offsets = offsets_of(level.touching, dimensions_);
  const Index count = 6 * std::ssize(offsets);
  Squares squares(parts_);
  for (Index n = 0; n < count * kernel_.direct->densities(); ++n) {
    Vec3 r = 2 * offsets[n % offsets.size()];
    for (int axis = 0; axis < dimensions_; ++axis)
      r[axis] += place_in_box(n % count + 53 * Index{axis}, true) -
                 place_in_box(n % count + 53 * Index{axis}, false);
    const double other = others[n / offsets.size() % others.size()];
    const auto values_with = [&](double own) {
      return unit_values(*kernel_.direct, r, level.half_width, static_cast<int>(n / count),
                         {of_targets ? own : other, of_targets ? other : own});
    };
    std::vector<std::vector<double>> at_nodes;
    for (const double place : nodes.all()) at_nodes.push_back(values_with(place));
    for (const double own : owns) {
      std::vector<double> errors = values_with(own);
      for (int node = 0; node < nodes.count; ++node) {
        const double weight = nodes.weight(node, own);
        for (std::size_t a = 0; a < errors.size(); ++a) errors[a] -= weight * at_nodes[node][a];
      }
      squares.add(errors);
    }
  }
  return squares.roots(count * std::ssize(owns));
}

}  // namespace starfmm::core
