// How crowded the sources of a periodic cell are, from a sample of them.
#pragma once

#include "comm/ranks.hpp"
#include "core/periods.hpp"
#include "tree/points.hpp"

namespace starfmm::tasks {

class Census {
 public:
  /// Collective, but only rank 0 gets the sample. It depends neither on the order of the sources nor on the
  /// ranks that give them.
  Census(const comm::Ranks& ranks, std::span<const double> sources, core::Index all_sources,
         const core::Periods& periods, const core::Workers& workers);

  /// The sources in a typical source's box of this width, itself included.
  [[nodiscard]] double crowd(double width) const;

  /// In cells: the middle of the cell whose faces have the fewest sources near them.
  [[nodiscard]] core::Steps quietest_middle() const { return middle_; }
  /// How many times a source is in that cell with a halo of so many cells along one vector, on average.
  [[nodiscard]] double copies_along(int axis, double halo) const;

 private:
  static constexpr int bins = 64;

  void count_neighbours(std::span<const core::Vec3> sample, double all_sources);
  void find_middle(std::vector<double> places, int axis);

  double root_width_ = 1;
  std::vector<double> neighbours_;  ///< the other sources in a box, on each level
  core::Steps middle_{};
  std::array<std::array<double, bins>, 3>
      shares_{};  ///< of the sources, from one face of that cell to the other
};

}  // namespace starfmm::tasks
