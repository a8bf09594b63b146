// Grows a tree until its polynomials follow a density.
#pragma once

#include "tasks/volume/field/field_data.hpp"

namespace starfmm::tasks {

/// A Refinement with its defaults filled in.
struct Limits {
  /// Collective. Throws InputError for one out of range, or that differs between the ranks.
  Limits(const comm::Ranks& ranks, const Refinement& given, double tolerance);

  /// Says what a refinement reached, and which limit stopped it.
  void warn(const std::string& subject, bool by_depth, double estimate, double tolerance) const;

  int degree;
  int min_depth;
  int max_depth;
  Index max_leaves;
};

/// Collective. Splits all leaves above a level. Throws InputError if they would be too many.
void refine_to_level(FieldData& field, int level, const Sampler* sampler, const Limits& limits,
                     const core::Workers& workers);

/// Collective. It may warn if a limit stops it. A solve does not, since only its potential counts.
FieldData approximate(const RuntimeParts& runtime, const Sampler& sampler, double tolerance,
                      const Limits& limits, const core::Workers& workers, bool warns_of_limit = true);

/// Collective. Each leaf's error over what the tolerance is relative to. It also sets the field's estimate.
std::vector<double> relative_errors(FieldData& field);

}  // namespace starfmm::tasks
