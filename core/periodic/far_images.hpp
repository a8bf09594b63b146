// The regular part of the far images' kernel, between the points of one surface.
#pragma once

#include "core/periodic/heat_sum.hpp"
#include "core/periodic/lattice.hpp"

namespace starfmm::core {

class FarImages {
 public:
  /// For points on a grid with `count` of them along an edge, `step` apart.
  FarImages(Lattice lattice, int count, double step, const Workers& workers);

  /// Sets matrix[density][value].
  void sample(const Vec3& target, const Vec3& source, double* matrix) const;

 private:
  /// A sum on the grid of differences, and the entries that it adds to.
  struct Part {
    Derivatives derivatives;
    double sign;
    std::vector<int> entries;
    std::vector<double> sums;
  };

  Lattice lattice_;
  int count_;
  double step_;
  std::vector<Part> parts_;
};

}  // namespace starfmm::core
