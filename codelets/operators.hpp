// Finds the code of each operator: its CPU variant, its device variant, and its size.
#pragma once

#include "codelets/device/devices.hpp"
#include "core/device/recorder.hpp"
#include "core/expansion.hpp"
#include "core/near_field.hpp"
#include "core/volume/leaf_operators.hpp"

namespace starfmm::codelets {

using core::Operator;

/// What the codelets compute with. The expansion is null if every pair is summed directly.
struct Operators {
  [[nodiscard]] int density_rows() const {
    return leaves != nullptr ? leaves->density_rows() : near_field->density_rows();
  }
  [[nodiscard]] int value_rows() const {
    return leaves != nullptr ? leaves->value_rows() : near_field->value_rows();
  }
  [[nodiscard]] bool by_tables(Operator op) const { return leaves != nullptr && core::uses_leaf_tables(op); }

  const core::NearField* near_field = nullptr;
  core::Expansion* expansion = nullptr;
  const core::Background* background = nullptr;  ///< null if there is none to sum
  Devices* devices = nullptr;                    ///< null if all runs on the CPU
  core::LeafOperators* leaves = nullptr;         ///< if they hold polynomials, in place of the near field
};

void apply(Operators operators, Operator op, int level, const core::Operands& operands);
/// Returns false if the task cannot run on a device.
bool record(Operators operators, Operator op, int level, core::device::Recorder& recorder);
/// `output` counts numbers.
core::Workload workload_of(Operators operators, Operator op, int level, core::Bytes work, core::Index output);

}  // namespace starfmm::codelets
