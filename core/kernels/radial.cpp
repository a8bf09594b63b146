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
  model.finest_tolerance = use.derivatives > 0 && use.dipoles ? 1e-11 : 0;
  const int parts = model.translation->values();
  model.direct_cost = cost + parts * (model.target_derivatives + model.source_derivatives);
  model.translation_cost = cost;
  model.product_cost = parts;
  model.source_parts = {{0, 0, -1}};
  for (int axis = 0; use.dipoles && axis < 3; ++axis) model.source_parts.push_back({1 + axis, 0, axis});
  return model;
}

}  // namespace starfmm::core
