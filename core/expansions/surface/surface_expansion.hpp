// Kernel-independent expansions: densities on equivalent surfaces (Ying, Biros and Zorin).
#pragma once

#include "core/expansions/expansion.hpp"
#include "core/expansions/surface/surface_tables.hpp"

namespace starfmm::core {

struct SurfaceSettings {
  std::vector<SurfaceLevel> levels;  ///< from the root; order 0 where there are no expansions
  Isa isa = Isa::portable;
  int vectors = 1;
  int periodic_axes = 0;
  /// S2M and L2T go through BoxPolynomials on the CPU, where those serve the kernel.
  bool polynomials = false;
  bool with_devices = false;  ///< they sum pairs instead, so the tasks have both kinds of tables
};

/// A box holds `sets` folded expansions. A multipole is densities on the inner surface. A local
/// expansion is check values on the inner surface until L2L solves for densities on the outer one.
/// Densities and check values are in units of the box's half-width.
class SurfaceExpansion final : public Expansion {
 public:
  SurfaceExpansion(SurfaceTables tables, SurfaceSettings settings);

  [[nodiscard]] Index box_size(int level) const override;
  [[nodiscard]] std::vector<Bytes> tables(Op op, int level) override;
  [[nodiscard]] Index scratch_bytes(Op op, int level, Bytes work) const override;
  [[nodiscard]] Workload workload(Op op, int level, Bytes work, Index output) const override;

  void s2m(int level, const Operands& operands) const override;
  void m2m(int level, const Operands& operands) const override;
  /// On level 0 it brings in the periodic images that do not touch the root. Its one input is the root.
  void m2l(int level, const Operands& operands) const override;
  void s2l(int level, const Operands& operands) const override;
  void l2l(int level, const Operands& operands) const override;
  void l2t(const Operands& operands) const override;
  void m2t(const Operands& operands) const override;

  [[nodiscard]] bool has_device_variants() const override { return true; }
  bool record_s2m(int level, device::Recorder& recorder) const override;
  bool record_m2m(int level, device::Recorder& recorder) const override;
  bool record_m2l(int level, device::Recorder& recorder) const override;
  bool record_s2l(int level, device::Recorder& recorder) const override;
  bool record_l2l(int level, device::Recorder& recorder) const override;
  bool record_l2t(device::Recorder& recorder) const override;
  bool record_m2t(device::Recorder& recorder) const override;

 private:
  struct Space;
  class OnDevice;
  [[nodiscard]] Space carve(Scratch& scratch) const;
  [[nodiscard]] Index folded_size(int level) const {
    return Surface(surfaces_[surface_of_level_[level]]).size();
  }
  [[nodiscard]] FourierM2l fourier(int level) const;
  [[nodiscard]] bool is_single(const BoxPoints& job) const {
    return settings_.levels[job.level].single && job.wide == 0;
  }
  [[nodiscard]] PairSum pair_sum(const Interaction& interaction, int sets, const BoxPoints& job) const;
  void add_checks(const BoxPoints& job, const Surface& surface, const double* at, const Operands& operands,
                  const Space& space, double* folded) const;
  void add_values(Pass pass, const Operands& operands) const;
  [[nodiscard]] std::vector<Bytes> plain_tables(Op op, int level);
  [[nodiscard]] bool by_polynomials(Op op) const;
  [[nodiscard]] const BoxPolynomials& polynomials(int level) const {
    return polynomials_[surface_of_level_[level]];
  }
  void add_polynomial_values(const Operands& operands) const;

  SurfaceTables tables_;
  detail::KernelModel kernel_;
  SurfaceSettings settings_;
  int sets_;
  double check_flops_;  ///< of a point and a surface point, for all density vectors
  double target_flops_;
  std::vector<Bytes> surfaces_;              ///< the distinct ones
  std::vector<BoxPolynomials> polynomials_;  ///< for each of those
  std::vector<int> surface_of_level_;
};

}  // namespace starfmm::core
