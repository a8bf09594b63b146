// What an evaluation measures of itself: direct sums at a sample of its targets, and the norms of its
// densities and values in each region.
#pragma once

#include <memory>

#include "core/near/pair_sum.hpp"
#include "core/softening.hpp"
#include "core/workload.hpp"

namespace starfmm::core {

/// The points of one region that lie in one block. `verify` is a list of these.
struct RegionPart {
  Frame frame;
  Run sources;
  std::int32_t values = -1;  ///< the slot of the block's values
  std::int32_t first_target = 0;
  std::int32_t target_count = 0;
  std::int32_t first_place = 0;  ///< of the first target, in the tree's order
  std::int32_t region = 0;
};

/// Where each number stands in an evaluation's readings. The parts of all tasks and ranks join into one.
struct ReadingsShape {
  /// The most targets in a sample.
  static constexpr Index capacity = 256;

  int density_rows = 1;
  int value_rows = 1;
  int regions = 1;

  /// For a target of the sample: its direct sum, and what the evaluation gave it. These add up.
  [[nodiscard]] static Index exact(Index row, Index target) { return row * capacity + target; }
  [[nodiscard]] Index computed(Index row, Index target) const { return exact(value_rows + row, target); }
  /// The L2 norm of a row within a region. These join as the root of their squares' sum.
  [[nodiscard]] Index density_norm(Index row, Index region) const {
    return computed(value_rows, 0) + row * regions + region;
  }
  [[nodiscard]] Index value_norm(Index row, Index region) const {
    return density_norm(density_rows + row, region);
  }
  [[nodiscard]] Index size() const { return value_norm(value_rows, 0); }
};

/// A target of the sample.
struct SamplePoint {
  Vec3 coordinates{};
  std::array<double, softening::attributes> attributes{};  ///< if the points are softened
};

class SampleSums {
 public:
  /// Without an interaction there are no direct sums, as in a periodic cell. A sample usually has
  /// `usual_count` targets.
  SampleSums(std::shared_ptr<const Interaction> interaction, Arithmetic arithmetic, ReadingsShape shape,
             int usual_count, double pair_cost);

  /// No task may be in flight. `places` are in this rank's tree, or -1 for another rank's target.
  void set_sample(std::span<const SamplePoint> points, std::span<const std::int32_t> places);
  /// The sample, as `read` expects it in Operands::tables.
  [[nodiscard]] Bytes table() const { return std::as_bytes(std::span(sample_)); }

  /// Adds the readings of the work list's parts to the output.
  void read(const Operands& operands) const;
  /// Adds those of all the inputs to the output.
  void join(const Operands& operands) const;

  [[nodiscard]] Workload workload(Bytes work) const;
  [[nodiscard]] Index scratch_bytes() const {
    return interaction_ ? PairSum::scratch_bytes(*interaction_) : 0;
  }
  [[nodiscard]] const ReadingsShape& shape() const { return shape_; }
  [[nodiscard]] int usual_count() const { return usual_count_; }

 private:
  void read_sources(const RegionPart& part, const Points& sample, const Operands& operands) const;
  void read_targets(const RegionPart& part, std::span<const double> places, const Operands& operands) const;

  std::shared_ptr<const Interaction> interaction_;
  Arithmetic arithmetic_;
  ReadingsShape shape_;
  int usual_count_;
  double pair_cost_;
  std::vector<double> sample_;  ///< rows of x, y, z, places and attributes, and then their count
};

}  // namespace starfmm::core
