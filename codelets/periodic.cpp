// The uniform background of a periodic cell, which no expansion can carry: see core/periodic/background.hpp.
// Both codelets are too slight to be worth a launch on a device.
#include "codelets/registry.hpp"
#include "core/volume/leaf_operators.hpp"

namespace starfmm::codelets {
namespace {

/// Adds the sources of a block to the cell's moments.
class Moments final : public Operator {
 public:
  explicit Moments(OperatorParts parts) : parts_(std::move(parts)) {}

  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    if (parts_.leaves) return parts_.leaves->add_moments(*parts_.background, operands);
    parts_.background->add_moments(operands);
  }
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return {static_cast<double>(core::WorkReader(task.records).next<core::Run>()[0].count)};
  }

 private:
  OperatorParts parts_;
};

/// Adds the field of those moments to the targets of a block.
class BackgroundField final : public Operator {
 public:
  explicit BackgroundField(OperatorParts parts) : parts_(std::move(parts)) {}

  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    if (parts_.leaves) return parts_.leaves->add_values(*parts_.background, operands);
    parts_.background->add_values(operands);
  }
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return {static_cast<double>(task.output)};
  }

 private:
  OperatorParts parts_;
};

}  // namespace

const Codelet moments_codelet{.op = Op::moments, .colour = 0xa6a63c, .make = make_operator<Moments>};
const Codelet background_codelet{
    .op = Op::background, .colour = 0xcfcf8a, .make = make_operator<BackgroundField>};

}  // namespace starfmm::codelets
