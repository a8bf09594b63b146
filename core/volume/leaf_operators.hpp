// The operators that touch Chebyshev leaves.
//
// To the tree, the graph and the ranks, such a leaf is one point at its centre, whose densities and values
// are its coefficients. So they build the work of particles, and this turns it into that of tables.
#pragma once

#include "core/periodic/background.hpp"
#include "core/volume/leaf_tables.hpp"

namespace starfmm::core {

class LeafOperators {
 public:
  explicit LeafOperators(LeafTables its_tables) : tables(std::move(its_tables)) {}

  [[nodiscard]] int density_rows() const { return rows_of(tables.settings().kernel.direct->densities()); }
  [[nodiscard]] int value_rows() const { return rows_of(tables.settings().kernel.direct->values()); }

  /// Returns the work for Products. Of `operands`, only the work and the coordinates among the inputs are
  /// used.
  std::vector<std::byte> translate(Op op, const Operands& operands, Index output_size);

  /// As Background's, on a few points of each leaf that stand for it.
  void add_moments(const Background& background, const Operands& operands) const;
  void add_values(const Background& background, const Operands& operands) const;

  LeafTables tables;

 private:
  class Translator;
  /// Of a block's leaf.
  struct Leaf {
    Vec3 centre;
    int level;
    double half_width;
    Index stride;  ///< the leaves in its block
  };

  [[nodiscard]] int rows_of(int components) const {
    return tables.settings().vectors * components * static_cast<int>(tables.basis().size());
  }
  [[nodiscard]] Leaf leaf_at(std::span<const double> coordinates, Index index) const;
  [[nodiscard]] int background_nodes() const;
  [[nodiscard]] std::vector<double> background_points(const Leaf& leaf) const;
};

}  // namespace starfmm::core
