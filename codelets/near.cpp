// The near field (P2P): direct sums between neighbouring leaves (the U list).
#include "codelets/glue/leaf_products.hpp"
#include "codelets/registry.hpp"
#include "core/near/near_field.hpp"

namespace starfmm::codelets {
namespace {

class Near final : public Operator {
 public:
  explicit Near(const OperatorParts& parts) : near_field_(parts.near_field) {}

  /// NearField::apply in core/near/near_field.cpp.
  /// Its vector loop is TileLoop in include/starfmm/detail/tile_loop.hpp.
  void run_on_cpu(int /*level*/, const core::Operands& operands) const override {
    near_field_->apply(operands);
  }

  [[nodiscard]] bool has_device_variant() const override { return true; }
  /// CUDA and OpenCL: NearField::record in core/near/near_field.cpp.
  /// It launches core/device/kernels/pairs.cl.
  bool record_for_device(int /*level*/, core::device::Recorder& recorder) const override {
    return near_field_->record(recorder);
  }

  [[nodiscard]] core::Workload workload(const TaskWork& task) const override {
    return near_field_->workload(task.records);
  }
  [[nodiscard]] Index scratch_bytes(const TaskWork& task) const override {
    return near_field_->scratch_bytes(task.records);
  }

 private:
  std::shared_ptr<const core::NearField> near_field_;
};

}  // namespace

const Codelet near_codelet{
    .op = Op::near, .colour = 0x4a86c5, .on_devices = true, .make = make_for_leaves<Near, Op::near>};

}  // namespace starfmm::codelets
