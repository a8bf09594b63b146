// The lists of a near field that ends at a cut-off, in any periodic cell.
#pragma once

#include <memory>

#include "core/periods.hpp"
#include "tree/lists.hpp"

namespace starfmm::tree {

/// Which boxes may hold a pair within a distance, when each point may stray by `slack` along each axis. The
/// cell's images need not line up with the boxes.
class Reach {
 public:
  /// The most images that links can name.
  static constexpr double most_images = 60000;

  /// `bounds` hold all the points.
  Reach(const core::Periods& periods, const Bounds& bounds, double distance, double slack);

  /// The part of a box that may hold points, with their slack.
  [[nodiscard]] Bounds room_of(const core::Frame& frame) const;
  [[nodiscard]] bool joins(const Bounds& target, const Bounds& source, int image) const {
    const core::Vec3& shift = images->shifts[image];
    double squared = 0;
    for (int axis = 0; axis < 3; ++axis) {
      const double gap = std::max(std::max(source.low[axis] + shift[axis] - target.high[axis],
                                           target.low[axis] - shift[axis] - source.high[axis]),
                                  0.0) *
                         inverse_;
      squared += gap * gap;
    }
    return squared < 1;
  }

  std::shared_ptr<core::ImageTable> images = std::make_shared<core::ImageTable>();
  std::vector<Link> of_root;  ///< the root, and those of its images that it reaches

 private:
  Bounds bounds_;
  double inverse_;
  double slack_;
};

/// Every leaf is near those that it reaches, and no box has expansions.
Lists lists_within(const Tree& tree, const Reach& reach, const core::Workers& workers = {});

}  // namespace starfmm::tree
