// M2L as products in Fourier space, blocked by families of siblings.
#pragma once

#include "core/device/recorder.hpp"
#include "core/expansions/fourier/m2l_tables.hpp"
#include "core/workload.hpp"

namespace starfmm::core {

struct FourierM2l {
  Isa isa = Isa::portable;
  bool single = false;
  int order = 0;
  int sets = 1;  ///< folded expansions in a box
  const KernelStructure* structure = nullptr;
  Nodes nodes = Nodes::surface;
  /// Unless the nodes are a surface's, a component is a block with so many numbers along each axis, of which
  /// M2L takes the first `order`. An even and the next odd one along each axis make an orbit.
  int stored = 0;
  double scale = 1;  ///< of the spectra

  [[nodiscard]] std::string precision_key() const {
    return (single ? " single " : " double ") + std::to_string(shape().lanes);
  }
  /// The numbers of one component in a box.
  [[nodiscard]] Index component_size() const {
    if (nodes == Nodes::surface) return Index{8} * shape().orbits();
    return Index{stored} * stored * (nodes == Nodes::cube ? stored : 1);
  }
  [[nodiscard]] SpectrumShape shape() const;
  [[nodiscard]] Index scratch_bytes(Bytes work) const;
  /// Adds to the check values in the output. The tables are those of m2l_tables.hpp: spectra, factors.
  void apply(const Operands& operands) const;
  /// For surfaces.
  void record(device::Recorder& recorder) const;
  /// Its interactions are products of spectra, with the transforms counted as those that take as long.
  /// They are those of all pairs of boxes, although a core needs fewer for whole families.
  [[nodiscard]] Workload workload(Bytes work) const;
};

}  // namespace starfmm::core
