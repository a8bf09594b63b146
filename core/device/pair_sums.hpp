// Direct sums on a device: brings the points into the scratch space, and gives every target to one thread.
#pragma once

#include "core/device/pair_arithmetic.hpp"
#include "core/device/recorder.hpp"

namespace starfmm::core::device {

/// Points in the scratch space, as rows of `stride` numbers.
struct Side {
  Index coordinates = 0;
  Index densities = 0;
  Index stride = 0;
  Index count = 0;
  Index attributes = 0;  ///< those of softened points
};

/// Copies each point of the runs once, however they overlap.
class StagedPoints {
 public:
  StagedPoints(Recorder& recorder, std::vector<Run> runs, int density_rows);
  [[nodiscard]] Side of(const Run& run) const;

 private:
  std::vector<Run> runs_;  ///< sorted, and apart
  std::vector<Side> sides_;
};

/// Sources that act on targets. Those of several pairings may overlap.
struct Pairing {
  Side targets;
  Index values = 0;  ///< the place of the first target's first value
  Side sources;
  Frame target_frame;
  Frame source_frame;  ///< the same box, as the sources' own coordinates see it
  Vec3 shift{};        ///< of the sources
  bool single = false;
  std::vector<detail::ScaledPair> scaled_pairs{};  ///< in any order
};

/// For estimates of a device's time.
double flops_of_pair(const detail::Interaction& interaction, const PairArithmetic& arithmetic);

struct PairSums {
  const detail::Interaction& interaction;
  int sets = 1;
  int destination = output_array;
  Index value_stride = 0;
  /// A surface's coordinates, densities and values are in its box's units already.
  bool from_surface = false;
  bool to_surface = false;
  double close_distance = 0;  ///< see Arithmetic for both
  double min_distance = 0;
  bool mixed = false;             ///< the pairings in single precision: see PairArithmetic
  bool keeps_coincident = false;  ///< see Arithmetic

  /// Returns false if the formula has no device code.
  [[nodiscard]] bool record(Recorder& recorder, const std::vector<Pairing>& pairings) const;
};

}  // namespace starfmm::core::device
