// All the codelets of the graph, and the operators that they run for one plan.
#pragma once

#include <array>

#include "codelets/glue/operator.hpp"

struct starpu_codelet;

namespace starfmm::codelets {

/// The upward pass is green, the far field warm, the downward pass violet, and what only moves data dark or
/// grey.
extern const Codelet load_codelet, s2m_codelet, m2m_codelet, m2l_codelet, s2l_codelet, l2l_codelet,
    l2t_codelet, m2t_codelet, near_codelet, moments_codelet, background_codelet, collect_codelet,
    store_codelet, pack_codelet, unpack_codelet, reply_codelet, verify_codelet, tally_codelet, spread_codelet,
    fft_codelet, interpolate_codelet, virial_codelet, correct_codelet;

const Codelet& codelet_of(Op op);

/// It has a CPU variant, those for the devices that this build has, and a performance model. The two
/// precisions have one each, since a GPU may differ between them by any factor from 2 to 64.
starpu_codelet* starpu_codelet_of(Op op, bool single);

/// One for each codelet. Copies share them.
class Operators {
 public:
  explicit Operators(OperatorParts parts);

  [[nodiscard]] Operator& operator[](Op op) const { return *all_[static_cast<int>(op)]; }
  [[nodiscard]] const OperatorParts& parts() const { return parts_; }

 private:
  OperatorParts parts_;
  std::array<std::shared_ptr<Operator>, core::op_count> all_;
};

}  // namespace starfmm::codelets
