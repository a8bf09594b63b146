#include "tasks/verification/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace starfmm::tasks {
namespace {

constexpr double even_share = 0.4;
/// Ratios are cut off here, so that none is infinite.
constexpr double largest_ratio = 1e30;

double ratio_of(double a, double b) { return a == 0 ? 0 : a >= largest_ratio * b ? largest_ratio : a / b; }

}  // namespace

Findings::Findings(const UncancelledField& field, const core::ReadingsShape& shape, int vectors,
                   std::span<const double> readings)
    : regions_(field.regions()), shape_(shape) {
  for (const Regions::Shared& region : regions_) targets_ += region.targets;
  const core::Index densities = shape.density_rows / vectors;
  for (int vector = 0; vector < vectors; ++vector) {
    const std::span norms =
        readings.subspan(shape.density_norm(vector * densities, 0), densities * shape.regions);
    for (std::size_t n = 0; n < field.parts().size(); ++n) {
      Part& part = parts_.emplace_back(Part{vector, field.parts()[n].derivatives, {}, field.of(n, norms)});
      for (const int value : field.parts()[n].values) {
        part.rows.push_back(core::Index{vector} * (shape.value_rows / vectors) + value);
        for (const double norm : readings.subspan(shape.value_norm(part.rows.back(), 0), shape.regions))
          part.computed = std::hypot(part.computed, norm);
      }
    }
  }
}

void Findings::add_sample(std::span<const double> readings, const Sample& sample,
                          std::span<const std::size_t> numbers) {
  ++samples_;
  for (Part& part : parts_) {
    for (std::size_t n = 0; n < sample.size(); ++n) {
      const double weight = std::sqrt(sample.weights[n]);
      const auto number = static_cast<core::Index>(numbers[n]);
      for (const core::Index row : part.rows) {
        const double exact = readings[core::ReadingsShape::exact(row, number)];
        part.error = std::hypot(part.error, weight * (readings[shape_.computed(row, number)] - exact));
        part.exact = std::hypot(part.exact, weight * exact);
      }
      part.squares += sample.weights[n] * part.field.squares[sample.regions[n]];
    }
  }
}

void Findings::add_sample(std::span<const double> readings, const Sample& sample) {
  add_sample(readings, sample, sample.thinned(sample.size()));
}

void Findings::forget_samples() {
  samples_ = 0;
  for (Part& part : parts_) part.error = part.exact = part.squares = 0;
}

ErrorEstimate Findings::estimate() const {
  return worst([&](const Part& part) {
    const double all = part.field.norm > 0 ? std::pow(part.field.norm / part.field.unit, 2) : 0;
    const double unsampled = std::max(1.0, ratio_of(all, part.squares / samples_));
    // Errors are taken to follow the uncancelled field into the regions that the sample has missed.
    const double error = part.error * std::sqrt(unsampled / samples_);
    // The computed norm is over all targets, but says nothing if it is mostly error.
    const double norm = error < 0.3 * part.computed ? part.computed : part.exact / std::sqrt(samples_);
    return std::array{error, norm, unsampled};
  });
}

ErrorEstimate Findings::bound(double fraction) const {
  return worst([&](const Part& part) {
    return std::array{fraction * std::max(part.field.norm, part.computed), part.computed, 1.0};
  });
}

ErrorEstimate Findings::worst(
    const std::function<std::array<double, 3>(const Part&)>& error_norm_unsampled) const {
  ErrorEstimate worst;
  for (const Part& part : parts_) {
    const auto [error, norm, unsampled] = error_norm_unsampled(part);
    if (!std::isfinite(error + norm)) return {.relative = NAN, .absolute = NAN};
    worst.cancellation = std::max(worst.cancellation, ratio_of(part.field.norm, norm));
    worst.unsampled = std::max(worst.unsampled, unsampled);
    worst.lopsided = worst.lopsided || part.field.strongest_share > 0.45 || part.field.remote_share > 0.3;
    worst.lopsided_abroad =
        worst.lopsided_abroad || part.field.strongest_share_abroad > 0.2 || part.field.remote_share > 0.3;
    if (ratio_of(error, norm) < worst.relative) continue;
    worst.relative = ratio_of(error, norm);
    worst.absolute = error / std::sqrt(targets_);
    worst.derivatives = part.derivatives;
    worst.vector = part.vector;
    const double unscreened = part.field.at_screening_length;
    worst.least_exponent = unscreened > 0 && norm > 0 ? std::log(unscreened) - std::log(norm) + 1 : 0;
  }
  return worst;
}

std::vector<double> Findings::importance() const {
  std::vector<double> importance(regions_.size(), even_share / targets_);
  for (const Part& part : parts_) {
    if (!(part.field.norm > 0 && std::isfinite(part.field.norm))) continue;
    const double all = std::pow(part.field.norm / part.field.unit, 2) * static_cast<double>(parts_.size());
    for (std::size_t region = 0; region < regions_.size(); ++region)
      importance[region] += (1 - even_share) * part.field.squares[region] / all;
  }
  return importance;
}

}  // namespace starfmm::tasks
