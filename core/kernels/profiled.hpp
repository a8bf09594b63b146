// Scalar kernels whose function of the distance has a loop of its own, so that all share one set of tile
// loops.
#pragma once

#include "core/kernels/radial.hpp"
#include "core/support/parallel.hpp"

namespace starfmm::core {

/// The first terms of a Profile, from r^2 in units of a length. It is finite at r = 0.
class RadialProfile {
 public:
  virtual ~RadialProfile() = default;

  /// Sets a row of `count` numbers for each term. That is a whole number of vectors.
  virtual void fill(detail::LoopChoice choice, double length, int terms, const double* squares, Index count,
                    double* rows) const = 0;
  [[nodiscard]] virtual Profile<double> at(double squared, double length) const = 0;
  [[nodiscard]] virtual Profile<detail::Trace> traced(const detail::Trace& squared) const = 0;

  double degree = 0;        ///< of its unit
  double core = 0;          ///< see detail::PairTraits; without one, pairs at r = 0 contribute nothing
  double cost = 1;          ///< as KernelModel::direct_cost
  bool has_cubics = false;  ///< its rough loops read a CubicTable
};

/// Throws InputError unless it is 2 or 3.
void require_dimensions(int dimensions);

/// Completes a model that has its name, key and dimensions.
detail::KernelModel profiled_model(detail::KernelModel model,
                                   const std::shared_ptr<const RadialProfile>& profile,
                                   const detail::KernelUse& use);

}  // namespace starfmm::core
