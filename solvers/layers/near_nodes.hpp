// The nodes of a quadrature of one triangle for one target, and the sum of the layers' kernels over them.
#pragma once

#include "core/support/parallel.hpp"
#include "solvers/boundary/panel.hpp"
#include "solvers/layers/layer_sum.hpp"
#include "starfmm/detail/isa_choice.hpp"

namespace starfmm::solvers {

class NearNodes {
 public:
  void clear() {
    used_ = 0;
    lane_ = lanes;
  }
  /// `r` is from the node to the target, and the weight has the area in it.
  void add(const Vec3& r, const Corners& shares, double weight) {
    if (lane_ == lanes) start_block();
    Block& block = *last_;
    const std::size_t lane = lane_++;
    for (int axis = 0; axis < 3; ++axis) {
      block.r[axis][lane] = r[axis];
      block.shares[axis][lane] = shares[axis];
    }
    block.weights[lane] = weight;
  }

  /// Adds the integrals against each corner's linear function, or for constant densities only to the first.
  void integrate(detail::Isa isa, const LayerSum& sum, const Vec3& normal, const Vec3& target_normal,
                 std::array<LayerEntry, 3>& entries);

  static constexpr std::size_t lanes = 8;
  struct Block {
    double r[3][lanes];
    double shares[3][lanes];
    double weights[lanes];
  };

 private:
  void start_block();

  std::vector<Block> blocks_;
  std::size_t used_ = 0;
  Block* last_ = nullptr;     ///< of those in use
  std::size_t lane_ = lanes;  ///< the next in it
};

}  // namespace starfmm::solvers
