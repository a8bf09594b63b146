#include "tasks/volume/sampling/hidden_jumps.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tasks {
namespace {

/// The faces, and three places that are the nodes of no degree, nor where a density is likely to be singular.
constexpr std::array sampled_places{-1.0, -0.6873, 0.0419, 0.7331, 1.0};
constexpr Index places_per_axis = sampled_places.size();
/// A smooth density differs from its polynomial on a face by up to this many times the estimated error.
constexpr double smooth_misfit = 100;

int faces_at(Index point) {
  const auto is_face = [](Index place) { return place == 0 || place == places_per_axis - 1 ? 1 : 0; };
  return is_face(point % places_per_axis) + is_face(point / places_per_axis % places_per_axis) +
         is_face(point / (places_per_axis * places_per_axis));
}

}  // namespace

HiddenJumps::HiddenJumps(const Sampler& sampler, const core::Basis& basis, std::span<const core::Frame> boxes)
    : basis_(basis), components_(sampler.components), at_places_(basis.values_at(sampled_places)) {
  for (Index point = 0; point < places_per_axis * places_per_axis * places_per_axis; ++point) {
    if (faces_at(point) <= 1) chosen_.push_back(point);
  }
  std::vector<double> points;
  for (core::Frame box : boxes) {
    // Clear of the rounding of a face's own place.
    const auto [low, high] = std::ranges::minmax(box.centre);
    box.half_width -= std::min(2e-15 * (std::max(-low, high) + sampler.cube.width), 1e-3 * box.half_width);
    const std::vector<double> grid = grid_points({&box, 1}, sampled_places);
    for (const Index point : chosen_) points.insert(points.end(), &grid[3 * point], &grid[3 * point] + 3);
  }
  values_ = sampler.values_at(points);
}

double HiddenJumps::error_of(Index box, int component, const double* coefficients, double own_error) const {
  if (values_.empty()) return own_error;
  const std::vector<double> fitted =
      core::map_axes(at_places_, at_places_, at_places_, basis_.to_block(coefficients));
  const double size = basis_.size_of(coefficients);
  // The shares of the leaf that a sample stands for. On a face that is half the layer beyond the last nodes.
  const double inside = 1 / std::pow(basis_.degree() + 1.0, 3);
  const double on_face = (1 - basis_.nodes().back()) / 4 / 9;
  double error = 0;
  for (Index n = 0; n < std::ssize(chosen_); ++n) {
    double misfit =
        std::abs(values_[(box * std::ssize(chosen_) + n) * components_ + component] - fitted[chosen_[n]]);
    if (!std::isfinite(misfit) || misfit <= smooth_misfit * own_error + 1e-11 * size) continue;
    if (size > 0) misfit = std::min(misfit, 1e3 * size);  // the density may be singular on the face
    error = std::hypot(error, misfit * std::sqrt(faces_at(chosen_[n]) > 0 ? on_face : inside));
  }
  return std::max(error, own_error);
}

}  // namespace starfmm::tasks
