// Random trees of leaves, and what makes one level-restricted.
#pragma once

#include "tests/support/volumes.hpp"

namespace starfmm::test {

/// It fills the cube, in no order, and is far from level-restricted.
inline std::vector<Leaf> random_leaves(Random& random) {
  std::vector<Leaf> leaves{{}};
  const auto below = [&](std::size_t count) {
    return static_cast<std::size_t>(random.uniform() * static_cast<double>(count));
  };
  for (std::size_t splits = 1 + below(14); splits > 0; --splits) {
    const std::size_t chosen =
        leaves.size() - 1 -
        below(random.uniform() < 0.7 ? std::min<std::size_t>(8, leaves.size()) : leaves.size());
    const auto [level, at] = leaves[chosen];
    leaves.erase(leaves.begin() + static_cast<std::ptrdiff_t>(chosen));
    for (int octant = 0; octant < 8; ++octant)
      leaves.push_back(
          {level + 1, {2 * at[0] + octant % 2, 2 * at[1] + octant / 2 % 2, 2 * at[2] + octant / 4}});
  }
  return leaves;
}

/// The largest difference in level between two that touch, by trying all pairs.
inline int largest_step(const std::vector<Leaf>& leaves, Periodic periodic) {
  const auto touch = [&](const Leaf& a, const Leaf& b, int axis) {
    const double widths = 0.5 / (1 << a.level) + 0.5 / (1 << b.level);
    const double apart =
        std::abs((a.position[axis] + 0.5) / (1 << a.level) - (b.position[axis] + 0.5) / (1 << b.level));
    return apart <= widths || (axis < static_cast<int>(periodic) && 1 - apart <= widths);
  };
  int largest = 0;
  for (const Leaf& a : leaves) {
    for (const Leaf& b : leaves) {
      if (a.level - b.level > largest && touch(a, b, 0) && touch(a, b, 1) && touch(a, b, 2))
        largest = a.level - b.level;
    }
  }
  return largest;
}

inline void cubic(const double* x, double* f) { *f = x[0] * x[1] * x[2] + x[1] * x[1] * x[1] - 2 * x[0] + 1; }

inline Field cubic_on(const Runtime& runtime, const Cube& cube, const std::vector<Leaf>& leaves) {
  return Field::from_values(runtime, cube, 1, 3, leaves,
                            tabulate(1, cubic, Field::nodes_of(cube, 3, leaves)));
}

}  // namespace starfmm::test
