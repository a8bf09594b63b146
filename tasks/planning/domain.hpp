// The cube that a tree is built in, and the caller's points as they lie in it.
#pragma once

#include <cmath>
#include <cstdint>
#include <vector>

#include "comm/ranks.hpp"
#include "starfmm/options.hpp"
#include "tasks/planning/inputs/cell.hpp"
#include "tasks/planning/periodic/images.hpp"
#include "tasks/planning/periodic/wrapping.hpp"
#include "tree/points.hpp"

namespace starfmm::tasks {

/// On all ranks together.
struct PointCounts {
  core::Index sources = 0;
  core::Index targets = 0;
  bool separate_targets = false;
  int ranks = 1;
};

/// Collective.
PointCounts count_points(const comm::Ranks& ranks, const tree::PointSets& points);

class Domain {
 public:
  /// Collective. In free space, `standard_width` rounds the cube's width up to an eighth of an octave.
  /// Operators that depend on the width are then shared by similar plans, and survive small moves of the
  /// points.
  ///
  /// The points of a periodic cell are wrapped, and on the halo route the sources are followed by their
  /// copies.
  Domain(const comm::Ranks& ranks, const tree::PointSets& given, const Options& options,
         const Images& its_images, bool standard_width, const core::Workers& workers);
  /// Collective. The centres of Chebyshev leaves, in a cube about the origin. Each is a source and a target.
  Domain(const comm::Ranks& ranks, std::vector<double> centres, double width, Periodic periodic);
  Domain(Domain&&) = default;
  Domain& operator=(Domain&&) = default;
  ~Domain() = default;

  [[nodiscard]] double half_width(int level) const { return std::ldexp(root.half_width, -level); }

  /// Whether the sum has periodic images, however they are summed.
  [[nodiscard]] bool repeats() const { return periodic_axes > 0 || images.route != Images::Route::none; }

  tree::PointSets points;  ///< this rank's
  PointCounts counts;
  tree::Bounds bounds;  ///< of the points on all ranks
  core::Frame root;
  int periodic_axes = 0;  ///< along which the root itself repeats
  double period = 0;      ///< of the root
  core::Periods periods;
  double largest_given = 0;  ///< of the coordinates before wrapping, and of the periods
  Images images;
  std::vector<Copy> copies;
  /// That of the options. In a periodic cell, a point and one that is given as its image also coincide,
  /// although rounding parts them.
  double min_distance = 0;

 private:
  void fill_root(const tree::PointSets& given);
  void wrap(const comm::Ranks& ranks, const tree::PointSets& given, const core::Workers& workers);

  std::vector<double> sources_;
  std::vector<double> targets_;
  std::vector<double> attributes_;
};

}  // namespace starfmm::tasks
