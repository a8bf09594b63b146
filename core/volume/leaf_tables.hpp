// Finds or makes the tables of Chebyshev leaves: one for each operator and class of positions.
#pragma once

#include <deque>
#include <optional>

#include "core/expansions/surface/surface_tables.hpp"
#include "core/op.hpp"
#include "core/volume/integrals.hpp"
#include "core/volume/products.hpp"

namespace starfmm::core {

struct LeafSettings {
  detail::KernelModel kernel;
  std::shared_ptr<const Interaction> plain;  ///< `kernel.direct` without derivatives
  int degree = 0;
  int vectors = 1;
  double half_width = 1;  ///< of the root, which lies about the origin
  std::vector<SurfaceLevel> levels;
  bool single = false;  ///< the near field's tables
  bool disk_cache = false;
};

/// Two boxes that act on each other. The middle one is the larger, or else the target or the leaf.
struct Position {
  Op op = Op::near;
  int level = 0;  ///< of the neighbour
  bool smaller = false;
  bool from_middle = false;
  Offset offset{};  ///< of the neighbour, in its own half-widths

  auto operator<=>(const Position&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm
};

class LeafTables {
 public:
  /// There are no surfaces if no level has expansions.
  LeafTables(LeafSettings settings, std::optional<SurfaceTables> surfaces, const Workers& workers);

  [[nodiscard]] const LeafSettings& settings() const { return settings_; }
  [[nodiscard]] const Basis& basis() const { return basis_; }
  /// The numbers in an expansion of one density vector.
  [[nodiscard]] Index expansion_size(int level);

  struct Match {
    int table = 0;
    int turn = 0;
    int neighbour = 0;  ///< which of the table's mirror images it is
  };
  /// This makes no table yet.
  Match match(const Position& position);
  [[nodiscard]] const TableUse& use(int table) const { return entries_[table].layout.use(); }
  /// Of all that have been matched.
  [[nodiscard]] Index bytes() const;
  /// It lives as long as this.
  Bytes table(int table);

 private:
  struct Entry {
    Position position;
    std::string key;
    TableLayout layout;
    Table table;
  };

  [[nodiscard]] double length(int level) const;
  [[nodiscard]] KernelSampler sampler_of(const Position& position) const;
  const Symmetry& symmetry_of(const Position& position);
  [[nodiscard]] std::string key_of(const Position& position) const;
  int entry_of(const Position& position, int mirrored);
  [[nodiscard]] std::vector<double> matrix_of(const Position& position);
  [[nodiscard]] std::vector<double> singular_cell(const Position& position, int reflection, int nodes,
                                                  int kernel_nodes);

  LeafSettings settings_;
  std::optional<SurfaceTables> surfaces_;
  const Workers* workers_;
  Basis basis_;
  std::map<std::pair<Op, double>, Symmetry> symmetries_;
  std::map<Position, Match> matches_;
  std::deque<Entry> entries_;
};

}  // namespace starfmm::core
