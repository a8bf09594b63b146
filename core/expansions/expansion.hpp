// The far field, as the graph sees it.
#pragma once

#include <vector>

#include "core/op.hpp"
#include "core/work.hpp"
#include "core/workload.hpp"

namespace starfmm::core {
namespace device {
class Recorder;
}

/// Batched operators on plain arrays. Each adds to its output; `level` is that of the output's boxes.
/// They keep no state, and run on many workers at once.
class Expansion {
 public:
  virtual ~Expansion() = default;

  /// The numbers in one box's multipole or local expansion, for all density vectors.
  [[nodiscard]] virtual Index box_size(int level) const = 0;
  /// The constant arrays that the operator expects in Operands::tables. They are made on the first
  /// request, so only for the levels in use, and live as long as this.
  [[nodiscard]] virtual std::vector<Bytes> tables(Op op, int level) = 0;
  [[nodiscard]] virtual Index scratch_bytes(Op op, int level, Bytes work) const = 0;
  /// `output` counts numbers.
  [[nodiscard]] virtual Workload workload(Op op, int level, Bytes work, Index output) const = 0;

  /// The CPU variants.
  virtual void s2m(int level, const Operands& operands) const = 0;
  virtual void m2m(int level, const Operands& operands) const = 0;
  virtual void m2l(int level, const Operands& operands) const = 0;
  virtual void s2l(int level, const Operands& operands) const = 0;
  /// Runs last on every block of local expansions, with or without parents, and completes them.
  virtual void l2l(int level, const Operands& operands) const = 0;
  virtual void l2t(const Operands& operands) const = 0;
  virtual void m2t(const Operands& operands) const = 0;

  /// The device variants, as in codelets::Operator::record_for_device. An expansion may have none.
  [[nodiscard]] virtual bool has_device_variants() const { return false; }
  /// Whether the operator lacks them on this level.
  [[nodiscard]] virtual bool stays_on_cores(Op /*op*/, int /*level*/) const { return false; }
  virtual bool record_s2m(int /*level*/, device::Recorder& /*recorder*/) const { return false; }
  virtual bool record_m2m(int /*level*/, device::Recorder& /*recorder*/) const { return false; }
  virtual bool record_m2l(int /*level*/, device::Recorder& /*recorder*/) const { return false; }
  virtual bool record_s2l(int /*level*/, device::Recorder& /*recorder*/) const { return false; }
  virtual bool record_l2l(int /*level*/, device::Recorder& /*recorder*/) const { return false; }
  virtual bool record_l2t(device::Recorder& /*recorder*/) const { return false; }
  virtual bool record_m2t(device::Recorder& /*recorder*/) const { return false; }
};

}  // namespace starfmm::core
