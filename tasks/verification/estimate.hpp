// From an evaluation's readings to an estimate of its error.
#pragma once

#include "tasks/verification/sample.hpp"
#include "tasks/verification/uncancelled.hpp"

namespace starfmm::tasks {

/// For the part of the result that is worst off.
struct ErrorEstimate {
  /// What callers are told.
  [[nodiscard]] double reported() const { return std::min(relative, 1.0); }

  double relative = 0;  ///< the L2 error over the exact result. NaN if a number was not finite
  double absolute = 0;  ///< the root mean square error at a target
  int derivatives = 0;  ///< of that part
  int vector = 0;
  /// Under screening, the exponent of a pair that would give the whole result.
  double least_exponent = 0;

  // The largest of any part.
  double cancellation = 1;  ///< the uncancelled field over the result
  /// The same field's mean square over all targets, over that which the sample gives.
  double unsampled = 1;
  /// The field comes mostly from one region, or reaches its targets from afar. Few pairs of boxes then cause
  /// most of the error, and a handful of targets may hold it.
  bool lopsided = false;
  bool lopsided_abroad = false;  ///< and not only because a region's field is strong at its own targets
};

/// What readings say of each part of each density vector. Those of several samples can be pooled.
class Findings {
 public:
  Findings(const UncancelledField& field, const core::ReadingsShape& shape, int vectors,
           std::span<const double> readings);

  /// `sample` holds the readings' targets with these numbers.
  void add_sample(std::span<const double> readings, const Sample& sample,
                  std::span<const std::size_t> numbers);
  void add_sample(std::span<const double> readings, const Sample& sample);
  void forget_samples();

  [[nodiscard]] ErrorEstimate estimate() const;
  /// Without samples: the error, if it is this fraction of the uncancelled field.
  [[nodiscard]] ErrorEstimate bound(double fraction) const;
  /// For Sampling::draw. It is even for a share of the sample, and otherwise follows the uncancelled field.
  [[nodiscard]] std::vector<double> importance() const;

 private:
  struct Part {
    int vector = 0;
    int derivatives = 0;
    std::vector<core::Index> rows;
    UncancelledField::Field field;
    double computed = 0;  ///< the norm over all targets

    // As each sample gives them for all targets, joined over the samples.
    double error = 0;
    double exact = 0;
    double squares = 0;  ///< of the field
  };
  [[nodiscard]] ErrorEstimate worst(
      const std::function<std::array<double, 3>(const Part&)>& error_norm_unsampled) const;

  const std::vector<Regions::Shared>& regions_;
  core::ReadingsShape shape_;
  std::vector<Part> parts_;
  double targets_ = 0;
  int samples_ = 0;
};

}  // namespace starfmm::tasks
