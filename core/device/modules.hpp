// Puts the sources of device modules together, from the files in kernels/ and from traced formulas.
#pragma once

#include <map>
#include <mutex>

#include "core/device/pair_arithmetic.hpp"
#include "core/device/program.hpp"
#include "starfmm/detail/interaction.hpp"

namespace starfmm::core::device {

/// The text of a file in kernels/, which the build embeds.
std::string kernel_file(const std::string& name);
std::string prelude();

const Module& array_module();
const Module& m2l_module(bool single);

/// The direct sums of one formula.
class PairModules {
 public:
  explicit PairModules(const detail::Interaction& interaction);

  /// Whether the formula has no device code, or more densities than shared memory holds.
  [[nodiscard]] bool empty() const { return formula_.code.empty(); }
  [[nodiscard]] const std::array<double, 2>& rates() const { return formula_.rates; }
  [[nodiscard]] std::span<const std::byte> table() const { return formula_.table; }
  /// The density vectors that a launch can take in place of one.
  [[nodiscard]] int batch() const { return batch_; }
  /// `has_scales` says that some pairs are scaled.
  [[nodiscard]] const Module& of(const PairArithmetic& arithmetic, int sets, bool has_scales = false) const;

 private:
  detail::DeviceFormula formula_;
  detail::PairTraits traits_;
  int densities_;
  int values_;
  int batch_;
  bool whole_degrees_ = true;
};

/// Traces each formula once. Any thread may use it.
class Formulas {
 public:
  const PairModules& of(const detail::Interaction& interaction) {
    const std::lock_guard lock(mutex_);
    return modules_.try_emplace(&interaction, interaction).first->second;
  }

 private:
  std::mutex mutex_;
  std::map<const detail::Interaction*, PairModules> modules_;
};

}  // namespace starfmm::core::device
