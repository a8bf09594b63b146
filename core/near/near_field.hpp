// The near field: direct sums between neighbouring leaves.
#pragma once

#include <memory>

#include "core/near/pair_sum.hpp"
#include "core/workload.hpp"

namespace starfmm::core {
namespace device {
class Recorder;
}

/// As in Workload::routine.
const char* near_routine(const Arithmetic& arithmetic, bool mutual);

class NearField {
 public:
  /// `pair_cost` is KernelModel::direct_cost.
  NearField(std::shared_ptr<const Interaction> interaction, Arithmetic arithmetic, int sets,
            double pair_cost = 1)
      : interaction_(std::move(interaction)),
        arithmetic_(arithmetic),
        sets_(sets),
        pair_cost_(pair_cost),
        pair_flops_(flops_per_pair(*interaction_)) {}

  NearField(const NearField&) = default;
  NearField& operator=(const NearField&) = delete;
  virtual ~NearField() = default;

  [[nodiscard]] PairSum pair_sum(bool mutual) const {
    return {interaction_.get(), arithmetic_, sets_, mutual};
  }
  [[nodiscard]] int density_rows() const { return sets_ * interaction_->densities(); }
  [[nodiscard]] int value_rows() const { return sets_ * interaction_->values(); }
  [[nodiscard]] virtual Index scratch_bytes(Bytes work) const;
  [[nodiscard]] Workload workload(Bytes work) const;

  /// Adds to the output, which has `value_rows` rows.
  virtual void apply(const Operands& operands) const;
  /// Writes the device variant, or returns false if the formula has none. It sums a mutual pair once for each
  /// direction, so that no two threads add to one target.
  virtual bool record(device::Recorder& recorder) const;

 private:
  std::shared_ptr<const Interaction> interaction_;
  Arithmetic arithmetic_;
  int sets_;
  double pair_cost_;
  double pair_flops_;
};

}  // namespace starfmm::core
