// The constant arrays of M2L: the kernel's spectra, and the factors of the boxes' transforms.
#pragma once

#include "core/expansions/surface/kernel_structure.hpp"
#include "core/expansions/surface/surface.hpp"
#include "core/support/memory.hpp"

namespace starfmm::core {

/// M2L is a cyclic convolution on a cube of 2 * order - 1 points a side. Densities are real, so half
/// of the (y, z) frequencies are enough. They are cut into chunks of one vector register each.
struct SpectrumShape {
  int order = 0;
  int lanes = 0;

  /// Boxes up to three apart on each axis. Touching boxes get zeros, which spares a branch.
  static constexpr int offsets = 7 * 7 * 7;
  /// The place of the offset target - source = (x, y, z), less that of (0, 0, 0).
  static constexpr int offset_step(int x, int y, int z) { return x + 7 * y + 49 * z; }

  [[nodiscard]] int side() const { return 2 * order - 1; }
  [[nodiscard]] int plane_frequencies() const { return (side() * side() + 1) / 2; }
  [[nodiscard]] int chunks() const { return divide_up(plane_frequencies(), lanes); }
  /// The y and z frequency of a lane, counted through all chunks.
  [[nodiscard]] std::array<int, 2> frequency(int lane) const {
    const int shifted = lane + order - 1;
    return {shifted % side() - (order - 1), shifted / side()};
  }
  /// The numbers of one chunk of one spectrum at one x frequency: real lanes, then imaginary ones.
  [[nodiscard]] Index cell() const { return Index{2} * lanes; }
  [[nodiscard]] Index face_size() const {
    return Index{Surface::half_order(order)} * Surface::half_order(order);
  }
  /// Where the x factors start in the table of `transform_factors`.
  [[nodiscard]] Index plane_factors() const { return chunks() * face_size() * 4 * lanes; }
};

/// [chunk][x frequency][table][offset][cell], for inner surfaces of half-width `inner` around boxes of
/// half-width `length`. The x frequencies stand in FFTW's order.
template <class T>
Memory kernel_spectra(const Interaction& kernel, const KernelStructure& structure, double length,
                      double inner, SpectrumShape shape, const Workers& workers);

/// [chunk][orbit of a face][y and z parity][lane], then [x frequency][plane][cosine, sine].
template <class T>
Memory transform_factors(SpectrumShape shape);

}  // namespace starfmm::core
