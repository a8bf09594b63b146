// M2L as products in Fourier space, blocked by families of siblings.
#pragma once

#include "core/device/recorder.hpp"
#include "core/expansions/surface/m2l_tables.hpp"
#include "core/workload.hpp"

namespace starfmm::core {

struct FourierM2l {
  Isa isa = Isa::portable;
  bool single = false;
  int order = 0;
  int sets = 1;  ///< folded expansions in a box
  const KernelStructure* structure = nullptr;

  [[nodiscard]] SpectrumShape shape() const;
  [[nodiscard]] Index scratch_bytes(Bytes work) const;
  /// Adds to the check values in the output. The tables are those of m2l_tables.hpp: spectra, factors.
  void apply(const Operands& operands) const;
  void record(device::Recorder& recorder) const;
  /// Its interactions are products of spectra, with the transforms counted as those that take as long.
  [[nodiscard]] Workload workload(Bytes work) const;
};

}  // namespace starfmm::core
