// What a Field holds, and the steps by which its tree changes.
#pragma once

#include "comm/mesh.hpp"
#include "tasks/volume/field/collective.hpp"
#include "tasks/volume/sampling/sampler.hpp"

namespace starfmm::tasks {

/// Throws InputError for one out of range.
core::Basis checked_basis(int degree);

/// In the caller's coordinates.
core::Frame frame_in(const Cube& cube, const tree::Cell& cell);

/// What is collective must run within `together`.
struct FieldData {
  FieldData(RuntimeParts its_runtime, const Cube& its_cube, int its_components, int degree);

  static const FieldData& of(const Field& field) { return *field.data_; }
  static const Sampler& of(const Density& density) { return *density.sampler_; }
  /// Collective.
  [[nodiscard]] Field finish() &&;
  /// With the same leaves, and no numbers yet.
  [[nodiscard]] FieldData blank(int new_components) const;

  [[nodiscard]] const comm::Ranks& ranks() const { return *runtime.ranks; }
  /// Collective. Throws InputError if the ranks differ in the cube, the components or the degree.
  void require_agreement() const;

  [[nodiscard]] Index leaves() const { return std::ssize(cells); }
  [[nodiscard]] Index per_leaf() const { return components * basis.size(); }
  [[nodiscard]] const double* polynomial(Index leaf, Index component) const {
    return &coefficients[leaf * per_leaf() + component * basis.size()];
  }

  /// Sets the numbers of some leaves. Outside the sampler's own cube they are zero.
  void sample(const Sampler& sampler, const std::vector<Index>& which, const core::Workers& workers);
  /// For coefficients that were not sampled.
  void set_errors_by_tails();
  /// Collective. Splits the marked leaves and those that the level restriction needs, unless there would then
  /// be more than `most`. New leaves are sampled, or without a sampler they keep their parent's polynomials.
  bool refine(const std::vector<bool>& marked, const Sampler* sampler, Index most,
              const core::Workers& workers);
  /// Collective. Sends each leaf to a rank, and sorts them there.
  void deal(const std::vector<int>& owners);
  /// Collective. For leaves as a caller or a file gives them. Throws InputError unless they fill the cube.
  void put_in_order(const core::Workers& workers);
  /// Collective. Makes the cube an octant of one twice as wide, which is zero elsewhere and not
  /// level-restricted yet.
  void double_cube(int octant);

  RuntimeParts runtime;
  Cube cube;
  int components;
  core::Basis basis;
  comm::Cells cells;
  std::vector<double> coefficients;
  std::vector<double> errors;  ///< of each component of each leaf, as Basis::fit gives them
  double error_estimate = 0;
  Index leaf_count = 0;  ///< these two are of all ranks, and `finish` sets them
  int depth = 0;

 private:
  void take_from(const FieldData& coarser, Index parent, Index leaf);
};

}  // namespace starfmm::tasks
