// The Laplace potential, which other kernels' far fields are built on.
#pragma once

#include "starfmm/detail/kernel_model.hpp"

namespace starfmm::core {

detail::KernelModel laplace_model(const detail::KernelUse& use);
std::shared_ptr<const detail::Interaction> softened_laplace(int derivatives);
detail::KernelModel plummer_model(int derivatives);

}  // namespace starfmm::core
