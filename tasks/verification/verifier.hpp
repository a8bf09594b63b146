// Decides whether an evaluation has met its tolerance, and looks more closely where it cannot tell.
#pragma once

#include "tasks/execution/plan_runner.hpp"
#include "tasks/verification/estimate.hpp"

namespace starfmm::tasks {

struct Verdict {
  ErrorEstimate estimate;
  /// The estimate times a margin for what its sample may have missed, over the tolerance. Above 1 the
  /// evaluation has failed. Under 1 this tells how much coarser the plan could be.
  double excess = 0;

  [[nodiscard]] bool holds() const { return excess <= 1; }
};

/// What a finer plan has shown of a periodic cell. It still holds when the points move, unless the result
/// nearly cancels: in a crystal, the error depends on where the lattice lies on the mesh.
struct Calibration {
  [[nodiscard]] bool outlasts_moves() const;

  double bound = 0;  ///< of that evaluation, or 0 if there has been none
  Verdict verdict;
};

/// One graph's check.
class Verifier {
 public:
  /// Collective. It draws the first sample, which is larger than those after it.
  Verifier(PlanRunner& runner, const detail::KernelModel& kernel, const Options& options,
           const PlanData& data, const PlacedPoints& points);

  /// Collective. Returns the values at some points, a row for each, from a plan for at most that tolerance.
  using Reference =
      std::function<std::vector<double>(std::span<const core::SamplePoint> points, double tolerance)>;

  /// Collective, straight after the evaluation that took these readings. It may run the check again on larger
  /// samples. In a periodic cell it may ask the reference instead.
  /// `is_crowd` is collective too, and tells whether the targets are among the sources and the densities
  /// even.
  Verdict judge(Readings readings, const Reference& reference, const std::function<bool()>& is_crowd,
                Calibration& calibration);
  /// Collective, when the points have moved within their leaves.
  void follow_points();
  /// Judges by the readings alone, on any thread, and for as long as the caller likes.
  [[nodiscard]] std::function<Verdict(std::span<const double> readings)> at_a_glance(
      const Calibration& calibration) const;

 private:
  /// What does not change.
  struct Terms {
    [[nodiscard]] Findings findings(std::span<const double> readings) const {
      return {field, shape, vectors, readings};
    }
    /// For an estimate from so many targets.
    [[nodiscard]] Verdict verdict(const ErrorEstimate& estimate, double sampled) const;
    /// Whether a larger sample is unlikely to find that it fails.
    [[nodiscard]] bool surely_holds(const Verdict& verdict, double sampled) const;
    /// For a periodic cell.
    [[nodiscard]] Verdict by_bound(const Findings& findings, const Calibration& calibration) const;

    UncancelledField field;
    core::ReadingsShape shape;
    int vectors;
    double targets;
    double tolerance;
    double planned;     ///< the tolerance that the graph was made for
    bool by_reference;  ///< there are no direct sums: the cell is periodic, or pairs are excluded
    bool screened;
    /// Without direct sums, the error is taken to be at most this fraction of the uncancelled field.
    double fraction;
    bool doubts_bound;  ///< until a finer plan has borne it out once
  };

  [[nodiscard]] Sample draw(int count, const Findings& findings, int round) const;
  void use(Sample sample);
  Verdict look_closer(Findings& findings);
  Verdict compare(Findings& findings, const Reference& reference);
  /// Keeps a part of the present sample, of the usual size.
  void settle(Findings findings, std::span<const double> readings, const Verdict& verdict);

  PlanRunner& runner_;
  std::shared_ptr<core::SampleSums> sums_;
  std::shared_ptr<const Terms> terms_;
  int most_rounds_;  ///< of full samples, in a closer look
  Sampling sampling_;
  std::shared_ptr<const Sample> sample_;
  /// Estimates from the usual sample within this range need no margin, since a larger sample has borne one
  /// out.
  struct Trust {
    double lowest = 0;
    double highest = -1;
    bool of_unusual = false;  ///< that evaluation was unusual too
  } trust_;
};

}  // namespace starfmm::tasks
