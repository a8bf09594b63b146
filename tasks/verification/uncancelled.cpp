#include "tasks/verification/uncancelled.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace starfmm::tasks {
namespace {

/// The tables' distances start at four times the domain's width, and fall by half an octave a step.
constexpr double longest_distance = 4;
constexpr int most_steps = 100;
/// The mean square of a mesh's error in an empty part of the cell, over that among the sources.
constexpr double remote_mesh_share = 0.1;

/// Of two regions, in widths of the domain.
struct Distances {
  Distances(const tree::Bounds& a, const tree::Bounds& b, const Domain& domain, double per_width) {
    for (int axis = 0; axis < 3; ++axis) {
      const double half_a = a.extent(axis) * per_width / 2;
      const double half_b = b.extent(axis) * per_width / 2;
      double apart = std::abs((a.low[axis] - b.low[axis]) * per_width + half_a - half_b);
      if (axis < domain.periodic_axes) apart = std::min(apart, 1 - apart);
      const double between = std::max(0.0, apart - half_a - half_b);
      gap += between * between;
      typical += apart * apart + (half_a * half_a + half_b * half_b) / 6;
    }
    gap = std::sqrt(gap);
    typical = std::sqrt(typical);
  }

  double gap = 0;
  double typical = 0;
};

/// The distance at which a region's sources count, and the share of them that are so near.
struct Nearness {
  Nearness(double its_distance, double typical)
      : distance(its_distance), weight(distance < typical ? std::pow(distance / typical, 3) : 1) {}

  double distance;
  double weight;
};

Nearness nearness_of(const Regions::Shared& to, const Regions::Shared& from, const PlanData& data,
                     double decay) {
  const auto [gap, typical] =
      Distances(to.bounds, from.bounds, data.domain, 0.5 / data.domain.root.half_width);
  if (!(decay * typical > 1)) return {typical, typical};
  // Under screening only the nearest sources count. A periodic cell has no direct sums to show that a result
  // is small for the distance of all that have densities, so there they count as near.
  return {!data.has_direct_sums() ? 1 / decay : std::max(gap, 1 / decay), typical};
}

/// Of the nearest source to a target among a region's own.
Nearness nearest_source_in(const Regions::Shared& region, const Domain& domain) {
  const double width = 2 * domain.root.half_width;
  const double typical = Distances(region.bounds, region.bounds, domain, 1 / width).typical;
  return {std::min(typical / std::cbrt(region.sources), domain.images.cutoff / width), typical};
}

/// What a unit density gives at a distance. Two distances are taken, in case the kernel vanishes at one.
double size_at(const detail::KernelModel& kernel, const ResultPart& part, int density, double distance,
               detail::PairAttributes attributes) {
  const core::Vec3 direction = kernel.dimensions == 2 ? core::Vec3{0.6, 0.8, 0} : core::Vec3{0.48, 0.6, 0.64};
  double size = 0;
  for (const double r : {distance, 1.2 * distance}) {
    const double norm = part.norm_of(core::unit_values(*kernel.direct, direction, r, density, attributes));
    if (std::isfinite(norm)) size = std::max(size, norm);
  }
  return size;
}

}  // namespace

UncancelledField::UncancelledField(const detail::KernelModel& kernel, detail::ResultShape result,
                                   const PlanData& data)
    : regions_(data.partition.regions.all),
      parts_(core::parts_of(*kernel.direct, result)),
      densities_(kernel.direct->densities()),
      attributes_(data.orders.typical_attributes),
      links_(regions_.size() * regions_.size()) {
  const double width = 2 * data.domain.root.half_width;
  const double decay = kernel.wavenumber.imag() * width;
  // The error of a mesh and its near field is a fraction of what a target's nearest source gives. Part of it
  // reaches targets that have no source nearby.
  const bool is_split = data.domain.images.route == Images::Route::split;
  std::vector<Nearness> nearest;
  for (std::size_t n = 0; is_split && n < regions_.size(); ++n)
    nearest.push_back(nearest_source_in(regions_[n], data.domain));
  int steps = 1;
  for (std::size_t n = 0; n < links_.size(); ++n) {
    const Regions::Shared& to = regions_[n / regions_.size()];
    const Regions::Shared& from = regions_[n % regions_.size()];
    if (to.targets == 0 || from.sources == 0) continue;
    auto [distance, weight] = is_split ? nearest[n % regions_.size()] : nearness_of(to, from, data, decay);
    if (is_split && &to != &from)
      weight *= remote_mesh_share * from.sources / static_cast<double>(data.domain.counts.sources);
    const double step = 2 * std::log2(longest_distance / std::max(distance, 1e-20));
    links_[n] = {static_cast<int>(std::clamp(step + 0.5, 0.0, most_steps - 1.0)), static_cast<float>(weight)};
    steps = std::max(steps, links_[n].step + 1);
  }
  tabulate(kernel, width, steps);
}

void UncancelledField::tabulate(const detail::KernelModel& kernel, double width, int steps) {
  std::vector<bool> in_use(steps);
  for (const Link& link : links_) in_use[link.step] = in_use[link.step] || link.weight > 0;
  for (const ResultPart& part : parts_) {
    for (int density = 0; density < densities_; ++density) {
      Table& table = tables_.emplace_back(Table{std::vector<double>(steps)});
      for (int step = 0; step < steps; ++step) {
        if (in_use[step])
          table.squares[step] =
              size_at(kernel, part, density, longest_distance * width * std::exp2(-0.5 * step), attributes_);
      }
      table.largest = std::ranges::max(table.squares);
      for (double& size : table.squares) size = size > 0 ? std::pow(size / table.largest, 2) : 0;
      if (kernel.wavenumber.imag() > 0)
        table.at_screening_length = size_at(kernel, part, density, 1 / kernel.wavenumber.imag(), attributes_);
    }
  }
}

UncancelledField::Field UncancelledField::of(std::size_t part, std::span<const double> norms) const {
  const std::size_t count = regions_.size();
  const std::span tables = std::span(tables_).subspan(part * densities_, densities_);
  Field field{std::vector<double>(count)};
  double sources = 0;
  for (const Regions::Shared& region : regions_) sources += region.sources;
  for (std::size_t n = 0; n < norms.size(); ++n) {
    field.unit = std::max(field.unit, norms[n] * tables[n / count].largest);
    if (const double screened = tables[n / count].at_screening_length; screened > 0)
      field.at_screening_length =
          std::hypot(field.at_screening_length, norms[n] / std::sqrt(sources) * screened);
  }
  if (!(field.unit > 0 && std::isfinite(field.unit)))
    return {.squares = std::move(field.squares), .at_screening_length = field.at_screening_length};

  std::vector<double> strengths(count);
  std::vector<double> by_sources(count);
  std::vector<double> abroad(count);
  for (int density = 0; density < densities_; ++density) {
    const Table& table = tables[density];
    for (std::size_t from = 0; from < count; ++from)
      strengths[from] = std::pow(norms[density * count + from] * table.largest / field.unit, 2);
    for (std::size_t to = 0; to < count; ++to) {
      double sum = 0;
      for (std::size_t from = 0; from < count; ++from) {
        const Link& link = links_[to * count + from];
        const double square = strengths[from] * link.weight * table.squares[link.step];
        sum += square;
        by_sources[from] += square * regions_[to].targets;
        if (from != to) abroad[from] += square * regions_[to].targets;
      }
      field.squares[to] += sum;
    }
  }
  const double all = std::accumulate(by_sources.begin(), by_sources.end(), 0.0);
  if (all == 0) return field;
  field.norm = field.unit * std::sqrt(all);
  field.strongest_share = std::ranges::max(by_sources) / all;
  field.strongest_share_abroad = std::ranges::max(abroad) / all;
  for (std::size_t to = 0; to < count; ++to) {
    if (regions_[to].targets > 10 * regions_[to].sources)
      field.remote_share += field.squares[to] * regions_[to].targets / all;
  }
  return field;
}

}  // namespace starfmm::tasks
