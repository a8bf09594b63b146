#include "core/expansions/surface/probe.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

namespace starfmm::core {
namespace {

using Numbers = std::vector<double>;

constexpr int count = 64;
/// From the sources' box to the targets', in widths. A kernel may be harder in some directions than in
/// others.
constexpr std::array<Vec3, 6> near_offsets{
    {{2, 0, 0}, {0, -2, 0}, {0, 0, 2}, {-2, 2, 1}, {1, -2, -2}, {-3, -3, 3}}};
constexpr Vec3 distant_offset{12, -7, 4};

/// Evenly scattered in (-1, 1), with no period.
double scattered(Index n, double stride) {
  return 2 * std::fmod(0.5 + static_cast<double>(n) * stride, 1.0) - 1;
}

/// Three rows of coordinates: two corners, points on faces, and as many inside.
Numbers points_in_box(Index seed) {
  constexpr Vec3 strides{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
  Numbers rows(Index{3} * count);
  for (Index n = 0; n < count; ++n) {
    for (Index axis = 0; axis < 3; ++axis) {
      const double x = scattered(seed * count + n, strides[axis]);
      rows[axis * count + n] = n < 2 || n % 6 == axis ? std::copysign(1.0, x) : x;
    }
  }
  return rows;
}

/// Errors and norms, by the degree of the value.
class Tally {
 public:
  void add(const detail::Units& units, const Numbers& result, const Numbers& exact) {
    for (std::size_t n = 0; n < exact.size(); ++n) {
      auto& [error, norm] = sums_[units[n / count].degree];
      error = std::hypot(error, result[n] - exact[n]);
      norm = std::hypot(norm, exact[n]);
    }
  }

  /// A field that has decayed under `floor` times that in `scale` is measured against that.
  [[nodiscard]] double worst(const Tally& scale, double floor) const {
    double worst = 0;
    for (const auto& [degree, sums] : sums_) {
      const double ratio = sums[0] == 0 ? 0 : sums[0] / std::max(sums[1], floor * scale.sums_.at(degree)[1]);
      worst = std::isfinite(ratio) ? std::max(worst, ratio) : HUGE_VAL;
    }
    return worst;
  }

 private:
  std::map<double, std::array<double, 2>> sums_;
};

/// Everything is in the units of the box, so all points count as those of a surface.
class Trial {
 public:
  Trial(SurfaceTables& tables, const SurfaceLevel& level, Isa isa)
      : kernel_(tables.kernel()),
        surface_(tables.surface(level.shape)),
        upward_(tables.solver(Pass::upward, level), tables.structure().blocks(), surface_.size()),
        downward_(tables.solver(Pass::downward, level), tables.structure().blocks(), surface_.size()),
        frame_{.half_width = level.half_width},
        arithmetic_{isa, level.single},
        inner_(surface_.inner(), surface_.inner() + 3 * surface_.points()),
        outer_(surface_.outer(), surface_.outer() + 3 * surface_.points()) {}

  /// For the densities with these numbers.
  [[nodiscard]] ProbeErrors run(const std::set<Index>& group) const {
    const detail::Units& units = kernel_.direct->scaling().densities;
    Numbers densities(units.size() * count);
    for (Index n = 0; n < std::ssize(densities); ++n)
      densities[n] = group.contains(n / count) ? scattered(n * n, 0.41421356237309503) : 0;
    const Numbers sources = points_in_box(0);
    const Numbers multipole =
        solve(upward_, sum(*kernel_.to_check, arithmetic_, sources, densities, outer_, {}));

    Index seed = 0;
    const auto compare = [&](const Vec3& offset, Tally& tally) {
      const Numbers targets = points_in_box(++seed);
      const Numbers local =
          solve(downward_, sum(*kernel_.translation, arithmetic_, inner_, multipole, inner_, offset));
      tally.add(kernel_.direct->scaling().values,
                sum(*kernel_.to_target, arithmetic_, outer_, local, targets, {}),
                sum(*kernel_.direct, {arithmetic_.isa}, sources, densities, targets, offset));
    };
    Tally near;
    Tally distant;
    for (const Vec3& offset : near_offsets) compare(offset, near);
    compare(distant_offset, distant);
    return {near.worst(near, 0), distant.worst(near, 1e-5)};
  }

 private:
  [[nodiscard]] Numbers sum(const Interaction& interaction, Arithmetic arithmetic, const Numbers& sources,
                            const Numbers& densities, Numbers targets, const Vec3& offset) const {
    const Index source_count = std::ssize(sources) / 3;
    const Index target_count = std::ssize(targets) / 3;
    for (Index n = 0; n < 3 * target_count; ++n) targets[n] += 2 * offset[n / target_count];
    const Index rows = std::ssize(densities) / source_count;
    const int sets = static_cast<int>(rows) / interaction.densities();
    const Numbers bounds(rows, largest_magnitude(densities));
    Numbers values(target_count * sets * interaction.values());
    const Points from{.coordinates = sources.data(),
                      .densities = densities.data(),
                      .density_bounds = bounds.data(),
                      .stride = source_count,
                      .count = static_cast<int>(source_count),
                      .on_surface = true};
    std::vector<std::byte> scratch(PairSum::scratch_bytes(interaction));
    PairSum{&interaction, arithmetic, sets}.add(
        frame_, Points::checks(targets.data(), target_count, values.data()), {&from, 1}, scratch);
    return values;
  }

  /// From check values to equivalent densities.
  [[nodiscard]] Numbers solve(const Solver& solver, Numbers checks) const {
    const Index size = surface_.components() * surface_.points();
    for (Index first = 0; first < std::ssize(checks); first += size) {
      Numbers folded(2 * surface_.size());
      surface_.fold(&checks[first], folded.data());
      solver.apply(folded.data(), 1, &folded[surface_.size()]);
      surface_.unfold(folded.data(), &checks[first]);
    }
    return checks;
  }

  const detail::KernelModel& kernel_;
  Surface surface_;
  Solver upward_;
  Solver downward_;
  Frame frame_;
  Arithmetic arithmetic_;
  Numbers inner_;
  Numbers outer_;
};

}  // namespace

ProbeErrors probe(SurfaceTables& tables, const SurfaceLevel& level, Isa isa) {
  const Trial trial(tables, level, isa);
  // Densities of one degree go together: charges, say, or dipoles. But a user's may each have a unit of its
  // own, and the pseudo-inverse would drop the one with the far smaller entries.
  const detail::Units& units = tables.kernel().direct->scaling().densities;
  const bool is_known = !tables.kernel().source_parts.empty();
  std::map<double, std::set<Index>> groups;
  for (Index n = 0; n < std::ssize(units); ++n)
    groups[is_known ? units[n].degree : static_cast<double>(n)].insert(n);
  ProbeErrors worst;
  for (const auto& [key, group] : groups) {
    const ProbeErrors errors = trial.run(group);
    worst = {std::max(worst.near, errors.near), std::max(worst.distant, errors.distant)};
  }
  return worst;
}

}  // namespace starfmm::core
