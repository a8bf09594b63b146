// A kernel whose value is 1 at every distance. Sums of whole numbers are exact, so a single pair that is
// missed or met twice shows.
#pragma once

#include "core/expansions/expansion.hpp"
#include "core/near/near_field.hpp"

namespace starfmm::test {

core::NearField counting_near_field();

/// An expansion is one number: the sum of the densities that it stands for.
class CountingExpansion final : public core::Expansion {
 public:
  using Operands = core::Operands;

  [[nodiscard]] core::Index box_size(int /*level*/) const override { return 1; }
  [[nodiscard]] std::vector<core::Bytes> tables(core::Op /*op*/, int /*level*/) override { return {}; }
  [[nodiscard]] core::Index scratch_bytes(core::Op /*op*/, int /*level*/,
                                          core::Bytes /*work*/) const override {
    return 0;
  }
  [[nodiscard]] core::Workload workload(core::Op /*op*/, int /*level*/, core::Bytes work,
                                        core::Index /*output*/) const override {
    return {static_cast<double>(work.size())};
  }

  void s2m(int level, const Operands& operands) const override;
  void m2m(int level, const Operands& operands) const override;
  void m2l(int level, const Operands& operands) const override;
  void s2l(int level, const Operands& operands) const override { s2m(level, operands); }
  void l2l(int level, const Operands& operands) const override;
  void l2t(const Operands& operands) const override;
  void m2t(const Operands& operands) const override { l2t(operands); }

  bool shifts = false;  ///< the work is that of a balanced tree
  bool s2m_throws = false;
};

}  // namespace starfmm::test
