// Foresees where single precision would fail: at points that are evenly spaced along a curve.
#pragma once

#include "tasks/planning/plan_data.hpp"

namespace starfmm::tasks {

/// Collective. With equal densities, the forces of a point's two neighbours on such a curve cancel, but their
/// rounding errors do not. Returns how many times the usual that makes the near field's error, or 0.
double cancellation_on_curves(const Request& request, const PlanData& data);

}  // namespace starfmm::tasks
