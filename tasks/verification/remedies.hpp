// What to do about an evaluation that has missed its tolerance.
#pragma once

#include "tasks/verification/verifier.hpp"

namespace starfmm::tasks {

/// What a plan's arithmetic is, as far as its error goes.
struct Arithmetics {
  Arithmetics() = default;
  /// Collective.
  Arithmetics(const comm::Ranks& ranks, const PlanData& data);

  bool single_near_field = false;  ///< and it has pairs
  double least_exponent = 0;       ///< see Screening
  bool usual = false;              ///< see core::Demand
  PointCounts counts;
};

/// The finest tolerance that a method can be planned for.
double finest_tolerance(const detail::KernelModel& kernel, Method method);

/// Whether the direct sum is quick enough to be a remedy.
bool may_sum_all(const detail::KernelModel& kernel, const Options& options, const PointCounts& counts);

/// Margins that are all finer than the `present` ones, from the most promising on. There are none if nothing
/// would help. `options` are the caller's.
std::vector<Margins> remedies(const detail::KernelModel& kernel, const Options& options,
                              const Margins& present, const Arithmetics& arithmetics, const Verdict& verdict);

/// For when no remedy is left, and for a submission, which cannot be evaluated again.
void warn_of_miss(const Options& options, const ErrorEstimate& estimate, bool aloud);
void warn_of_late_miss(const Options& options, const ErrorEstimate& estimate, int ranks, bool aloud);

}  // namespace starfmm::tasks
