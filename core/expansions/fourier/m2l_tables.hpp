// The constant arrays of M2L: the kernel's spectra, and the factors of the boxes' transforms.
#pragma once

#include <complex>
#include <functional>

#include "core/expansions/fourier/kernel_structure.hpp"
#include "core/support/memory.hpp"

namespace starfmm::core {

/// Of the nodes along an edge.
inline constexpr int lowest_order = 2;
inline constexpr int highest_order = 24;

/// Which nodes of an even grid a box has.
enum class Nodes { surface, cube, square };

/// M2L is a cyclic convolution on a cube of 2 * order - 1 points a side. Densities are real, so half
/// of the (y, z) frequencies are enough. They are cut into chunks of one vector register each.
struct SpectrumShape {
  int order = 0;
  int lanes = 0;
  Nodes nodes = Nodes::surface;

  /// Boxes up to three apart on each axis. Those that M2L does not join get zeros, which spares a branch.
  static constexpr int offsets = 7 * 7 * 7;
  /// The place of the offset target - source = (x, y, z), less that of (0, 0, 0).
  static constexpr int offset_step(int x, int y, int z) { return x + 7 * y + 49 * z; }

  [[nodiscard]] int side() const { return 2 * order - 1; }
  [[nodiscard]] int depth() const { return nodes == Nodes::square ? 1 : side(); }
  [[nodiscard]] int plane_frequencies() const { return (side() * depth() + 1) / 2; }
  [[nodiscard]] int chunks() const { return divide_up(plane_frequencies(), lanes); }
  /// The y and z frequency of a lane, counted through all chunks.
  [[nodiscard]] std::array<int, 2> frequency(int lane) const {
    const int shifted = lane + order - 1;
    return {shifted % side() - (order - 1), shifted / side()};
  }
  /// The numbers of one chunk of one spectrum at one x frequency: real lanes, then imaginary ones.
  [[nodiscard]] Index cell() const { return Index{2} * lanes; }

  /// A box is folded into orbits of eight numbers, one of each parity. They lie in planes of constant x. The
  /// last plane has a whole face of them, and each other one the first `ring` of those.
  [[nodiscard]] int planes() const { return (order + 1) / 2; }
  [[nodiscard]] int face_size() const { return planes() * (nodes == Nodes::square ? 1 : planes()); }
  [[nodiscard]] int ring() const { return nodes == Nodes::surface ? 2 * planes() - 1 : face_size(); }
  [[nodiscard]] int orbits() const { return (planes() - 1) * ring() + face_size(); }
  /// Where the x factors start in the table of `transform_factors`.
  [[nodiscard]] Index plane_factors() const { return Index{4} * chunks() * face_size() * lanes; }
};

/// The pairs of boxes that M2L joins. Lengths are in their half-widths, and offsets in their widths.
struct GridPairs {
  double extent = 1;  ///< the half-width of the grid of nodes
  int nearest = 2;    ///< the largest offset along an axis is from this to the next
  int farthest = 3;
};

/// [chunk][x frequency][table][offset][cell]. The x frequencies stand in FFTW's order.
template <class T>
Memory kernel_spectra(const KernelSampler& kernel, const KernelStructure& structure, GridPairs pairs,
                      SpectrumShape shape, const Workers& workers);

/// exp(2 pi i k x / side) for a whole or half-integer x, with the angle reduced exactly.
std::complex<double> unit_root(int k, double x, int side);

/// How the orbits make up the nodes.
struct AxisTransform {
  std::vector<std::array<int, 2>> face;  ///< the y and z planes of its orbits
  /// For a frequency and a plane, half of the sum of the nodes' cosines that its even number stands for, and
  /// as the imaginary part half of the sum of their sines that its odd number stands for.
  std::function<std::complex<double>(int k, int plane)> factors;
};

/// [chunk][orbit of a face][y and z parity][lane], then [x frequency][plane][cosine, sine].
template <class T>
Memory transform_factors(SpectrumShape shape, const AxisTransform& transform);

}  // namespace starfmm::core
