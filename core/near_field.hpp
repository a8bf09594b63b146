// The near field: direct sums between neighbouring leaves.
#pragma once

#include <memory>

#include "core/pair_sum.hpp"

namespace starfmm::core {

class NearField {
 public:
  NearField(std::shared_ptr<const Interaction> interaction, Arithmetic arithmetic, int sets)
      : interaction_(std::move(interaction)), arithmetic_(arithmetic), sets_(sets) {}

  [[nodiscard]] int density_rows() const { return sets_ * interaction_->densities(); }
  [[nodiscard]] int value_rows() const { return sets_ * interaction_->values(); }
  [[nodiscard]] Index scratch_bytes(Bytes work) const;

  /// Adds to the output, which has `value_rows` rows.
  void apply(const Operands& operands) const;

 private:
  std::shared_ptr<const Interaction> interaction_;
  Arithmetic arithmetic_;
  int sets_;
};

}  // namespace starfmm::core
