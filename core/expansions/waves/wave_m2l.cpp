// M2L of plane waves.
#include <bit>

#include "core/expansions/fourier/far_work.hpp"
#include "core/expansions/waves/wave_expansion.hpp"

namespace starfmm::core {

BoxOffset::BoxOffset(const Vec3& of_parents, int target_octant, int source_octant) {
  for (int axis = 0; axis < 3; ++axis) {
    const double step = (target_octant >> axis & 1) - (source_octant >> axis & 1) - 2 * of_parents[axis];
    sizes[axis] = std::abs(step);
    if (step < 0) reflection |= 1 << axis;
  }
}

struct WaveExpansion::Pair {
  Index target;
  BoxRef source;
  BoxOffset offset;
};

/// First those with tabulated offsets, by target, and then the others by offset.
std::vector<WaveExpansion::Pair> WaveExpansion::pairs_of(Bytes work) {
  FarWork lists{WorkReader(work)};
  const auto distant = lists.rest.next<Vec3>();
  std::vector<Pair> pairs;
  for (const FarTarget& target : lists.targets) {
    for (int own = 0; own < 8; ++own) {
      if (!target.family.is_active(own)) continue;
      for (const FarLink& link : lists.links_of(target)) {
        const Family& family = lists.sources[link.source];
        const Vec3 step = link.direction >= Direction::count ? distant[link.direction - Direction::count]
                                                             : Direction::vector(link.direction);
        for (int other = 0; other < 8; ++other) {
          if (!family.is_active(other)) continue;
          const BoxRef source{family.first.slot, static_cast<std::int32_t>(family.index_of(other))};
          if (const BoxOffset offset(step, own, other); !offset.touches())
            pairs.push_back({target.family.index_of(own), source, offset});
        }
      }
    }
  }
  if (!distant.empty()) {
    std::ranges::stable_sort(
        pairs, {}, [](const Pair& pair) { return pair.offset.is_tabulated() ? Vec3{} : pair.offset.sizes; });
  }
  return pairs;
}

Workload WaveExpansion::m2l_workload(int level, Bytes work) const {
  const std::vector<Pair> pairs = pairs_of(work);
  double products = 4.0 * sets_ * static_cast<double>(pairs.size());
  for (std::size_t n = 0; n < pairs.size(); ++n) {
    if (!pairs[n].offset.is_tabulated() && (n == 0 || pairs[n].offset.sizes != pairs[n - 1].offset.sizes))
      products += 2 * levels_[level].degree;
  }
  products *= Directions::count_for(levels_[level].degree);
  return {products, false, 2 * products, "products"};
}

void WaveExpansion::m2l(int level, const Operands& operands) const {
  if (!takes(Op::m2l, level)) return surfaces_.m2l(level, operands);
  const Level& own = levels_[level];
  const Index size = own.directions.numbers();
  const Index tiles = size / Directions::tile_numbers;
  const std::vector<Pair> pairs = pairs_of(operands.work);
  const auto source_of = [&](const Pair& pair, Index set) {
    return &operands.inputs[pair.source.slot][(Index{pair.source.index} * sets_ + set) * size];
  };
  const auto target_of = [&](const Pair& pair, Index set) {
    return &operands.output[(pair.target * sets_ + set) * size];
  };
  const auto distant =
      std::ranges::partition_point(pairs, [](const Pair& pair) { return pair.offset.is_tabulated(); });

  struct Target {
    double* waves;
    std::vector<WaveLoops::Link> links;
  };
  std::vector<Target> targets;
  const auto* table = reinterpret_cast<const double*>(operands.tables[0].data());
  for (Index set = 0; set < sets_; ++set) {
    for (const Pair& pair : std::span(pairs.begin(), distant)) {
      if (targets.empty() || targets.back().waves != target_of(pair, set))
        targets.push_back({target_of(pair, set), {}});
      const Index row = std::popcount(own.offsets & ((std::uint64_t{1} << pair.offset.number()) - 1));
      targets.back().links.push_back({source_of(pair, set), {table + row * size, pair.offset.reflection}});
    }
  }
  // So few tiles of all the sources and of the table stay in the cache.
  constexpr Index together = 2;
  for (Index first = 0; first < tiles; first += together) {
    for (const Target& target : targets)
      loops(level).translate(target.links, first, std::min(tiles, first + together), target.waves);
  }

  // Distant pairs have too many offsets for a table.
  Scratch scratch(operands.scratch);
  auto* factors = scratch.take<double>(size);
  for (auto pair = distant; pair != pairs.end(); ++pair) {
    const Vec3& sizes = pair->offset.sizes;
    if (pair == distant || sizes != (pair - 1)->offset.sizes) {
      const double length = length_of(sizes);
      loops(level).fill_translation(
          translation_series(kernel_.wavenumber, 2 * own.half_width * length, own.degree), 1 / length * sizes,
          factors);
    }
    for (Index set = 0; set < sets_; ++set) {
      const WaveLoops::Link link{source_of(*pair, set), {factors, pair->offset.reflection}};
      loops(level).translate({&link, 1}, 0, tiles, target_of(*pair, set));
    }
  }
}

}  // namespace starfmm::core
