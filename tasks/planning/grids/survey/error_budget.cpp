#include "tasks/planning/grids/survey/error_budget.hpp"

#include <algorithm>
#include <cmath>

#include "comm/closest_pair.hpp"

namespace starfmm::tasks {
namespace {

/// Of the tolerance, what one level may take: among densities of random signs, among those of one sign, and
/// beside the result of its own pairs alone. `perf/kernels.py errors` shows what they give.
constexpr double random_share = 0.3;
constexpr double one_sign_share = 1;
constexpr double own_share = 0.15;
/// The few closest pairs of the sample may be far closer than their share of all pairs is.
constexpr double unsure_pairs = 3;

}  // namespace

ErrorBudget::ErrorBudget(const Request& request, const Domain& domain, const PairCensus& census,
                         const AttributeRanges& attributes)
    : kernel_(request.kernel),
      census_(census),
      tolerance_(request.options.order != 0
                     ? std::min(request.options.tolerance, std::pow(0.1, request.options.order))
                     : request.options.tolerance),
      attributes_(attributes),
      parts_(core::parts_of(*kernel_.direct, request.result())),
      sums_(parts_.size()),
      squares_(parts_.size()) {
  double skipped = unsure_pairs * (census.unit() - 1);
  for (int bin = PairCensus::bins - 1; bin >= 0; --bin) {
    const double count = census.count(bin) - skipped;
    skipped = std::max(-count, 0.0);
    if (count <= 0 || census.edge(bin + 1) <= domain.min_distance) continue;
    std::vector<double> sizes = sizes_at(census.edge(bin)).least;
    std::ranges::transform(sizes, sizes_at(census.edge(bin + 1)).least, sizes.begin(),
                           [](double a, double b) { return std::min(a, b); });
    add_pairs(count, sizes);
  }
  if (kernel_.is_continuous && domain.min_distance == 0 && !domain.counts.separate_targets)
    add_pairs(static_cast<double>(domain.counts.targets), sizes_at(0).least);
  // The sample may have no pair that a narrow kernel reaches.
  if (request.ranks.from(0, std::ranges::min(squares_) == 0)) {
    const double closest =
        comm::closest_pair(request.ranks, domain.points, 0, 2 * domain.root.half_width, request.workers);
    if (std::isfinite(closest) && closest > domain.min_distance) add_pairs(1, sizes_at(closest).least);
  }
  reach = request.ranks.from(0, find_reach());
}

ErrorBudget::Sizes ErrorBudget::sizes_at(double distance) const {
  const bool planar = kernel_.dimensions == 2;
  const std::array<core::Vec3, 4> directions{{planar ? core::Vec3{0.6, 0.8, 0} : core::Vec3{0.48, 0.6, 0.64},
                                              {-1, 0, 0},
                                              {0, -1, 0},
                                              planar ? core::Vec3{0.8, -0.6, 0} : core::Vec3{0, 0, -1}}};
  const double core = std::max({kernel_.direct->traits().core, std::abs(attributes_.sources.high)});
  const double length = distance > 0 ? distance : core > 0 ? core : 1;
  Sizes sizes{std::vector(parts_.size(), HUGE_VAL), std::vector(parts_.size(), 0.0)};
  for (const bool high : {false, true}) {
    const auto end_of = [&](const core::AttributeRange& range) { return high ? range.high : range.low; };
    const int count = kernel_.is_radial ? 1 : directions.size();
    std::vector<double> norms(parts_.size());
    for (int n = 0; n < count * kernel_.direct->densities(); ++n) {
      const std::vector<double> values =
          core::unit_values(*kernel_.direct, distance / length * directions[n % count], length, n / count,
                            {end_of(attributes_.targets), end_of(attributes_.sources)});
      for (std::size_t part = 0; part < parts_.size(); ++part)
        norms[part] = std::hypot(norms[part], parts_[part].norm_of(values) / std::sqrt(count));
    }
    for (std::size_t part = 0; part < parts_.size(); ++part) {
      const bool is_finite = std::isfinite(norms[part]);
      sizes.least[part] = std::min(sizes.least[part], is_finite ? norms[part] : 0);
      sizes.largest[part] = std::max(sizes.largest[part], is_finite ? norms[part] : HUGE_VAL);
    }
    if (!kernel_.interpolates_attributes()) break;
  }
  return sizes;
}

void ErrorBudget::add_pairs(double count, std::span<const double> sizes) {
  for (std::size_t part = 0; part < parts_.size(); ++part) {
    sums_[part] += Wide{count} * sizes[part];
    squares_[part] += Wide{count} * sizes[part] * sizes[part];
  }
}

double ErrorBudget::find_reach() const {
  constexpr int steps = 4;  // in a bin, so that no shell of a kernel slips through
  std::vector<Wide> sums(parts_.size());
  std::vector<Wide> squares(parts_.size());
  std::vector<double> largest(parts_.size());
  const Wide share = 0.1 * tolerance_;
  for (int bin = 0; bin < PairCensus::bins; ++bin) {
    for (int step = 0; step <= steps; ++step) {
      const Sizes sizes = sizes_at(std::lerp(census_.edge(bin), census_.edge(bin + 1), 1.0 * step / steps));
      for (std::size_t part = 0; part < parts_.size(); ++part)
        largest[part] = std::max(largest[part], sizes.largest[part]);
    }
    for (std::size_t part = 0; part < parts_.size(); ++part) {
      const Wide count = census_.count(bin) + census_.unit();
      sums[part] += count * largest[part];
      squares[part] += count * largest[part] * largest[part];
      if (!(sums[part] <= share * sums_[part] && squares[part] <= share * share * squares_[part]))
        return census_.edge(bin) < census_.edge(4) ? census_.edge(bin) : HUGE_VAL;
    }
  }
  return census_.edge(PairCensus::bins);
}

const std::vector<double>& ErrorBudget::of_pair(double width, bool touching) const {
  std::vector<double>& errors = known_[{width, touching}];
  if (!errors.empty()) return errors;
  // A pair that is a width apart may already lie in boxes that do not touch.
  const Wide pairs = census_.unit() + (touching ? census_.within(2.5 * width) + census_.coincident()
                                                : census_.within(4.2 * width) - census_.within(width));
  const Sizes near = sizes_at(width);
  const Sizes far = sizes_at(4 * width);
  // The points of a cusp crowd at a corner of their box, or at any other one place. The error there may be
  // several times its mean.
  const double crowding = census_.within(1.8 * width) * census_.boxes(width) / (27 * census_.pairs());
  const double tolerance = tolerance_ / std::clamp(crowding, 1.0, 3.0);
  for (std::size_t part = 0; part < parts_.size(); ++part) {
    const auto shared = static_cast<double>(
        std::min(random_share * std::sqrt(squares_[part] / pairs), one_sign_share * sums_[part] / pairs));
    errors.push_back(
        tolerance * std::max(shared, touching ? 0 : own_share * std::min(near.least[part], far.least[part])));
  }
  return errors;
}

}  // namespace starfmm::tasks
