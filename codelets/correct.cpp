// The product with a plan's sparse correction. Each entry is read once, so a device would gain nothing.
#include "codelets/registry.hpp"
#include "core/near/correction.hpp"

namespace starfmm::codelets {
namespace {

class Correct final : public Operator {
 public:
  explicit Correct(const OperatorParts& parts) : correction_(parts.correction) {}

  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    correction_->multiply(operands);
  }
  [[nodiscard]] std::vector<core::Bytes> tables(const TaskWork& task) override {
    return {part_of(task).table};
  }
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    const auto entries = static_cast<double>(part_of(task).entries * correction_->width);
    const double products = entries * correction_->width;
    return {products, false, 2 * products, "copy", entries, 8 * entries};
  }

 private:
  [[nodiscard]] const core::Correction::Part& part_of(const TaskWork& task) const {
    return correction_->parts[core::WorkReader(task.records).next<int>()[0]];
  }

  std::shared_ptr<const core::Correction> correction_;
};

}  // namespace

const Codelet correct_codelet{.op = Op::correct, .colour = 0x5b8fd6, .make = make_operator<Correct>};

}  // namespace starfmm::codelets
