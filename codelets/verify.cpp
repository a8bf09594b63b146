// The check of an evaluation's own error. `verify` takes readings from a few blocks, and `tally` joins them.
// Both run on the CPU, so that a device's results meet arithmetic that shares nothing with it.
#include "codelets/registry.hpp"
#include "core/verify/sample_sums.hpp"

namespace starfmm::codelets {
namespace {

class TakeReadings final : public Operator {
 public:
  explicit TakeReadings(const OperatorParts& parts) : sums_(parts.sample_sums) {}

  /// SampleSums::read in core/verify/sample_sums.cpp.
  void run_on_cpu(int /*level*/, const core::Operands& operands) const override { sums_->read(operands); }

  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return sums_->workload(task.records);
  }
  [[nodiscard]] std::vector<core::Bytes> tables(const TaskWork& /*task*/) override {
    return {sums_->table()};
  }
  [[nodiscard]] Index scratch_bytes(const TaskWork& /*task*/) const override {
    return sums_->scratch_bytes();
  }

 private:
  std::shared_ptr<const core::SampleSums> sums_;
};

class JoinReadings final : public Operator {
 public:
  explicit JoinReadings(const OperatorParts& parts) : sums_(parts.sample_sums) {}

  void run_on_cpu(int /*level*/, const core::Operands& operands) const override { sums_->join(operands); }

  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return {static_cast<double>(task.output)};
  }

 private:
  std::shared_ptr<const core::SampleSums> sums_;
};

}  // namespace

const Codelet verify_codelet{.op = Op::verify, .colour = 0x17807e, .make = make_operator<TakeReadings>};
const Codelet tally_codelet{.op = Op::tally, .colour = 0x5f7676, .make = make_operator<JoinReadings>};

}  // namespace starfmm::codelets
