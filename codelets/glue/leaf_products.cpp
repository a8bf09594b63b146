#include "codelets/glue/leaf_products.hpp"

#include "core/volume/leaf_operators.hpp"

namespace starfmm::codelets {
namespace {

class LeafProducts final : public Operator {
 public:
  LeafProducts(Op op, std::shared_ptr<core::LeafOperators> leaves) : op_(op), leaves_(std::move(leaves)) {}

  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    core::Products(operands.work).apply(operands);
  }
  [[nodiscard]] bool has_device_variant() const override { return true; }
  bool record_for_device(int /*level*/, core::device::Recorder& recorder) const override {
    core::Products(recorder.work).record(recorder);
    return true;
  }
  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return core::Products(task.records).workload();
  }
  [[nodiscard]] std::vector<core::Bytes> tables(const TaskWork& task) override {
    std::vector<core::Bytes> all;
    const core::Products products(task.records);
    for (const int number : products.table_numbers()) all.push_back(leaves_->tables.table(number));
    return all;
  }
  [[nodiscard]] Index scratch_bytes(const TaskWork& task) const override {
    return core::Products(task.records).scratch_bytes();
  }
  void translate(std::vector<std::byte>& records, std::span<const std::span<const double>> inputs,
                 Index output) override {
    records = leaves_->translate(op_, {.work = records, .inputs = inputs}, output);
  }

 private:
  Op op_;
  std::shared_ptr<core::LeafOperators> leaves_;
};

}  // namespace

std::unique_ptr<Operator> make_leaf_products(Op op, const OperatorParts& parts) {
  return std::make_unique<LeafProducts>(op, parts.leaves);
}

}  // namespace starfmm::codelets
