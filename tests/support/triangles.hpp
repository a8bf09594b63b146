// A mesh for the tests of boundary elements.
#pragma once

#include <cmath>

#include "starfmm/layers.hpp"

namespace starfmm::test {

/// An octahedron whose triangles are cut into four so many times, on the unit sphere.
inline Boundary triangulated_sphere(int cuts) {
  Boundary mesh{3, {1, 0, 0, -1, 0, 0, 0, 1, 0, 0, -1, 0, 0, 0, 1, 0, 0, -1}, {}};
  for (int n = 0; n < 8; ++n) mesh.elements.insert(mesh.elements.end(), {n % 2, 2 + n / 2 % 2, 4 + n / 4});
  const auto between = [&](std::size_t a, std::size_t b) {
    const auto sum = [&](int axis) { return mesh.vertices[3 * a + axis] + mesh.vertices[3 * b + axis]; };
    const double length = std::hypot(sum(0), sum(1), sum(2));
    mesh.vertices.insert(mesh.vertices.end(), {sum(0) / length, sum(1) / length, sum(2) / length});
    return static_cast<int>(mesh.vertices.size() / 3 - 1);
  };
  for (int cut = 0; cut < cuts; ++cut) {
    std::vector<int> finer;
    for (auto at = mesh.elements.begin(); at != mesh.elements.end(); at += 3) {
      const std::array middle{between(at[1], at[2]), between(at[2], at[0]), between(at[0], at[1])};
      finer.insert(finer.end(), middle.begin(), middle.end());
      for (int k = 0; k < 3; ++k)
        finer.insert(finer.end(), {at[k], middle[(k + 2) % 3], middle[(k + 1) % 3]});
    }
    mesh.elements = finer;
  }
  return oriented(mesh);
}

}  // namespace starfmm::test
