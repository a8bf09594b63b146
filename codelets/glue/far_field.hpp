// What the seven operators of the far field share.
#pragma once

#include "codelets/glue/operator.hpp"
#include "core/expansions/expansion.hpp"

namespace starfmm::codelets {

/// Its tables and scratch space are those that the plan's expansion asks for.
template <Op Kind>
class FarFieldOperator : public Operator {
 public:
  explicit FarFieldOperator(const OperatorParts& parts) : expansion(parts.expansion) {}

  [[nodiscard]] bool has_device_variant() const override { return expansion->has_device_variants(); }
  [[nodiscard]] std::vector<core::Bytes> tables(const TaskWork& task) override {
    return expansion->tables(Kind, task.level);
  }
  [[nodiscard]] Index scratch_bytes(const TaskWork& task) const override {
    return expansion->scratch_bytes(Kind, task.level, task.records);
  }

 protected:
  std::shared_ptr<core::Expansion> expansion;
};

}  // namespace starfmm::codelets
