// The smooth part of a kernel, summed on a mesh by fast Fourier transforms.
#pragma once

#include "core/mesh/truncated_kernel.hpp"
#include "core/mesh/window.hpp"
#include "core/support/fft.hpp"
#include "core/transfers/strips.hpp"
#include "core/workload.hpp"

namespace starfmm::core {

/// A block of nodes that holds the windows of some points. Its numbers may lie outside the grid's, which
/// repeat. Its array is [field][x][y][z].
struct Patch {
  static constexpr int row_multiple = 8;  ///< of its size along z, so that rows start on a cache line

  [[nodiscard]] Index volume() const { return Index{size[0]} * size[1] * size[2]; }

  std::array<std::int32_t, 3> low{};
  std::array<std::int32_t, 3> size{};
};

/// `spread` is two lists, PatchJob and Run. `interpolate` has one Run for each job, and a third list, of
/// the Strips that fill the patches.
struct PatchJob {
  Patch patch;
  Index output = 0;  ///< where `spread` puts the patch
  std::int32_t first_run = 0;
  std::int32_t run_count = 0;
  std::int32_t first_strip = 0;
  std::int32_t strip_count = 0;
};

/// `fft` is two lists: one FftJob, and the Strips that fill its output, which it then transforms in place.
struct FftJob {
  enum class Stage : std::int32_t {
    forward,   ///< planes across the first axis, [x][field][y][z], to their transforms
    convolve,  ///< sheets across the second, [y][field][x][z]: along x, times the kernel, and back
    backward,  ///< planes again
  };
  Stage stage = Stage::forward;
  std::int32_t first = 0;  ///< sheets are counted from that of the wave -Grid::highest
  std::int32_t count = 0;
};

/// The last numbers of an array that holds a part of the virial: a 3 by 3 matrix.
inline constexpr Index virial_size = 9;

struct MeshSettings {
  Periods periods;
  FreeExtent extent;
  double cutoff = 0;
  MeshShape shape;
  double sign = 1;
  /// The kernel's constant term, 1 / (lambda^2 volume) or 1 / (2 lambda area), is summed elsewhere.
  bool omits_constant = false;
  bool virial = false;  ///< each convolution's output ends with its part
  bool single = false;  ///< spreading and interpolation may be in single precision; the transforms never are
};

/// The operators keep no state, and run on many workers at once. They are in spreading.cpp and
/// convolution.cpp.
class Mesh {
 public:
  Mesh(const detail::KernelModel& kernel, detail::ResultShape result, const MeshSettings& settings,
       detail::Isa isa);
  /// For a strained cell, while no task is in flight. A mesh in free space stays as it is.
  void follow(const Periods& periods);

  [[nodiscard]] const Grid& grid() const { return grid_; }
  [[nodiscard]] const Window& window() const { return window_; }
  [[nodiscard]] bool has_virial() const { return settings_.virial; }
  [[nodiscard]] bool is_single() const { return settings_.single && window_.lanes < Window::widest; }
  /// The scalar fields on the mesh, for all density vectors.
  [[nodiscard]] int fields() const { return result_.vectors * components_; }

  // These count the numbers of one field. The loops over a patch read a little past its end.
  static constexpr Index patch_padding = Window::widest + Patch::row_multiple;
  [[nodiscard]] Index plane_row() const { return Index{2} * grid_.half_row(); }
  [[nodiscard]] Index plane_size() const { return grid_.nodes[1] * plane_row(); }
  [[nodiscard]] Index sheet_row() const { return Index{2} * (grid_.highest[2] + 1); }
  [[nodiscard]] Index sheet_size() const { return grid_.nodes[0] * sheet_row(); }
  [[nodiscard]] int sheets() const { return 2 * grid_.highest[1] + 1; }

  void spread(const Operands& operands) const;
  void transform(const Operands& operands) const;
  void interpolate(const Operands& operands) const;

  [[nodiscard]] Workload points_workload(Bytes work) const;
  [[nodiscard]] Workload transform_workload(Index output) const;
  /// Of `spread` and `interpolate`.
  [[nodiscard]] Index scratch_bytes(Bytes work) const;

 private:
  class Convolution;
  template <class T, class Set, int Lanes, int Width>
  friend class PatchLoops;

  MeshSettings settings_;
  detail::Isa isa_;
  detail::ResultShape result_;
  detail::Scaling scaling_;
  std::vector<detail::SourcePart> parts_;
  /// RPY applies 1 + (radius^2 / 6) laplacian at either point. The second terms have fields of their own,
  /// which come after the others.
  int faxen_components_;
  int components_;
  Splitting splitting_;
  Window window_;
  Grid grid_;
  TruncatedKernel kernel_;
  /// For each axis and each wave from 0 on, one over the square of the window's transform.
  std::array<std::vector<double>, 3> corrections_;
  LineFfts along_z_;
  LineFfts along_y_;
  LineFfts along_x_;
};

}  // namespace starfmm::core
