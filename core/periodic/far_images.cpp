#include "core/periodic/far_images.hpp"

#include <cmath>

namespace starfmm::core {

FarImages::FarImages(Lattice lattice, int count, double step, const Workers& workers)
    : lattice_(std::move(lattice)), count_(count), step_(step) {
  const int size = lattice_.components;
  const auto add = [&](Derivatives derivatives, double sign, std::vector<int> entries) {
    parts_.push_back(
        {derivatives, sign, std::move(entries),
         far_images_on_grid(lattice_.axes, lattice_.screening, derivatives, count, step, workers)});
  };
  add({}, 1, lattice_.stokes ? std::vector{0, size + 1, 2 * size + 2} : std::vector{0});
  for (int i = 0; lattice_.stokes && i < 3; ++i) {
    Derivatives once{};
    ++once[i];
    // The pressure of a force and the velocity of a flux are both minus the gradient of the Laplace kernel.
    if (size == 4) add(once, -1, {i * size + 3, 3 * size + i});
    for (int j = 0; j <= i; ++j) {
      Derivatives twice = once;
      ++twice[j];
      add(twice, 1, i == j ? std::vector{i * size + i} : std::vector{i * size + j, j * size + i});
    }
  }
}

void FarImages::sample(const Vec3& target, const Vec3& source, double* matrix) const {
  const int size = lattice_.components;
  std::fill_n(matrix, size * size, 0.0);
  for (Index a = 0; a < size; ++a) matrix[a * size + a] = lattice_.constant[a];

  Index cell = 0;
  for (int axis = 0; axis < 3; ++axis)
    cell = cell * count_ + std::lround(std::abs(target[axis] - source[axis]) / step_);
  for (const Part& part : parts_) {
    double value = part.sign * part.sums[cell];
    for (int axis = 0; axis < 3; ++axis) {
      if (part.derivatives[axis] == 1 && target[axis] < source[axis]) value = -value;
    }
    for (const int entry : part.entries) matrix[entry] += value;
  }

  if (lattice_.rest.empty()) return;
  const Lattice::Functions at_target = lattice_.functions(target)[0];
  const Lattice::Functions at_source = lattice_.functions(source)[0];
  for (const Lattice::Product& product : lattice_.rest) {
    // The sums on the grid are without the constant already.
    if (product.of_target == 0 && product.of_source == 0) continue;
    matrix[product.density * size + product.value] -=
        product.weight * at_target[product.of_target] * at_source[product.of_source];
  }
}

}  // namespace starfmm::core
