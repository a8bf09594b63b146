// Trials of a level's interpolation on a few pairs of points, against the kernel itself.
#pragma once

#include "core/expansions/grid/grid.hpp"
#include "core/verify/result_parts.hpp"

namespace starfmm::core {

/// Errors are the root mean square for one pair with unit densities, for each ResultPart, in the caller's
/// units. They are infinite where the kernel is not finite.
class GridProbe {
 public:
  GridProbe(const detail::KernelModel& kernel, detail::ResultShape result, int dimensions,
            const Workers& workers);

  struct Errors {
    std::vector<double> truncation;
    std::vector<double> rounding;  ///< over that of one number
  };
  /// Of the level's order. With `touching`, it is for the boxes that touch alone.
  [[nodiscard]] Errors in_space(const GridLevel& level, const AttributeRange& targets,
                                const AttributeRange& sources) const;
  /// Its estimated time on one core.
  [[nodiscard]] double nanoseconds(const GridLevel& level) const;

  /// Of the nodes of the level's targets, or of its sources, for all the boxes that it joins.
  [[nodiscard]] std::vector<double> in_attribute(const GridLevel& level, bool of_targets,
                                                 const AttributeRange& targets,
                                                 const AttributeRange& sources) const;

  [[nodiscard]] const std::vector<ResultPart>& parts() const { return parts_; }

 private:
  const detail::KernelModel& kernel_;
  int dimensions_;
  const Workers& workers_;
  std::vector<ResultPart> parts_;
  std::vector<ResultTerm> terms_;
};

}  // namespace starfmm::core
