#include "tree/cost_model.hpp"

#include <algorithm>
#include <cmath>

namespace starfmm::tree {

bool CostModel::worth_splitting(const std::array<double, 8>& counts, double far_weight) const {
  double points = 0;
  double squares = 0;
  int children = 0;
  for (const double count : counts) {
    points += count;
    squares += count * count;
    children += count > 0 ? 1 : 0;
  }
  // A box that holds only a corner of a surface, or a cluster, is costed as if it held a curve.
  const double branching = std::max(points * points / squares, 2.0);
  const double neighbours = std::pow(3.0, std::log2(branching));
  // Where the density of a volume varies, the denser neighbours outweigh the thinner.
  const double crowding = children == 8 && branching < 7.9 ? 2 : 1;
  const double saved = crowding * weighted_pair() * neighbours * points * points * (1 - 1 / branching);
  const double far_pairs = neighbours * branching;
  return saved > far_weight * std::max(children, 2) * (box + far_pair * far_pairs);
}

int CostModel::smallest_split() const { return static_cast<int>(std::sqrt(box / (weighted_pair() * 3))); }

}  // namespace starfmm::tree
