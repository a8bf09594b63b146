#include "core/kernels/radial.hpp"

namespace starfmm::core {

detail::KernelModel radial_model(detail::KernelModel model, const detail::KernelUse& use, double cost,
                                 const MakeInteraction& make) {
  model.direct = make(use);
  model.to_check = make({.dipoles = use.dipoles});
  model.translation = make({});
  model.to_target = make({.derivatives = use.derivatives});
  model.target_derivatives = use.derivatives;
  model.source_derivatives = use.dipoles ? 1 : 0;
  // Rounding in the expansions grows with each derivative.
  if (use.derivatives > 0 && use.dipoles) model.finest_tolerance = 1e-11;
  if (use.derivatives > 1) model.finest_tolerance = use.dipoles ? 1e-9 : 1e-10;
  const int parts = model.translation->values();
  model.direct_cost =
      cost + parts * (model.derivatives() + (use.derivatives > 1 ? 1 + 2 * model.source_derivatives : 0));
  model.translation_cost = cost;
  model.product_cost = parts;
  model.source_parts = {{0, 0, -1}};
  for (int axis = 0; use.dipoles && axis < 3; ++axis) model.source_parts.push_back({1 + axis, 0, axis});
  return model;
}

}  // namespace starfmm::core
