// Finds or makes the tables of the equivalent-surface method, level by level.
#pragma once

#include <map>

#include "core/operator_cache.hpp"
#include "core/surface/dense_operators.hpp"
#include "core/surface/m2l.hpp"
#include "starfmm/detail/kernel_model.hpp"

namespace starfmm::core {

/// The discretisation of one level. Half-widths of surfaces are in those of their box.
struct SurfaceShape {
  int order = 0;
  double inner = 0;
  double outer = 0;
  double cutoff = 0;  ///< of the pseudo-inverse
};

struct SurfaceSettings {
  std::vector<SurfaceShape> levels;
  int first_level = 2;  ///< the coarsest that has expansions
  double root_half_width = 1;
  Arithmetic arithmetic;
  int vectors = 1;
};

class SurfaceTables {
 public:
  SurfaceTables(const detail::KernelModel& kernel, SurfaceSettings settings, const Workers& workers);

  [[nodiscard]] const KernelStructure& structure() const { return structure_; }
  [[nodiscard]] const SurfaceSettings& settings() const { return settings_; }
  /// The distinct packed surfaces, and which of them a level has.
  [[nodiscard]] std::vector<Bytes> surfaces() const { return {surfaces_.begin(), surfaces_.end()}; }
  [[nodiscard]] int surface_index(int level) const { return surface_of_level_[level]; }
  [[nodiscard]] Bytes packed_surface(int level) const { return surfaces_[surface_index(level)]; }
  [[nodiscard]] Surface surface(int level) const { return Surface(packed_surface(level)); }

  Bytes solver(Pass pass, int level);
  Bytes m2m(int parent_level);
  Bytes l2l(int child_level);
  Bytes spectra(int level, const FourierM2l& m2l);
  Bytes transform(const FourierM2l& m2l);

 private:
  [[nodiscard]] double length(int level) const;
  [[nodiscard]] std::string level_key(int level) const;
  [[nodiscard]] DenseOperators dense(int level) const;
  Bytes fetch(const std::string& key, const std::function<Memory()>& make);

  detail::KernelModel kernel_;
  SurfaceSettings settings_;
  const Workers& workers_;
  KernelStructure structure_;
  std::vector<std::vector<std::byte>> surfaces_;
  std::vector<int> surface_of_level_;
  std::map<std::string, Table> held_;
};

}  // namespace starfmm::core
