// The vector loop over a tile. It serves the near field and every step between points and surfaces.
#pragma once

#include <algorithm>
#include <bit>

#include "starfmm/detail/interaction.hpp"
#include "starfmm/detail/rsqrt.hpp"
#include "starfmm/separation.hpp"

namespace starfmm::detail {

/// A formula whose value a is proportional to Separation::inverse^inverse_powers[a] may say so. It
/// then gets the inverse with Rsqrt's gain left in.
template <class Formula>
concept TakesGain = requires {
  Formula::inverse_powers;
};

/// Sources run along the lanes, and a few targets at a time are broadcast against them. The formula is
/// called once for each density vector and direction; the compiler shares what they have in common.
template <class Formula, class T, class Set, bool Rough, bool Mutual, int Sets>
class TileLoop {
  using V = Pack<T, Set>;
  using Root = Rsqrt<T, Set, Rough>;
  static constexpr int densities = Sets * Formula::densities;
  static constexpr int values = Sets * Formula::values;
  static constexpr int held = values + (Mutual ? densities : 0);
  /// Targets in flight: enough to hide latencies, few enough to stay near the register file.
  static constexpr int rows = Set::estimate_error == 0          ? 1
                              : held * 16 <= Set::registers * 2 ? 4
                              : held <= 8                       ? 2
                                                                : 1;
  /// Source vectors in one pass, which bounds the list of those put off.
  static constexpr int pass = 128;

 public:
  TileLoop(const Formula& formula, const Tile<T>& tile) : formula_(formula), tile_(tile) {}

  void run() const {
    for (int begin = 0; begin < tile_.sources.count; begin += pass * V::lanes) {
      const int end = std::min(tile_.sources.count, begin + pass * V::lanes);
      for (int i = 0; i < tile_.targets.count; i += rows) {
        int put_off[pass];
        const int count = sweep(i, begin, end, put_off);
        if (count == 0) continue;
        for (int row = i; row < i + rows; ++row) sweep_with_care(row, put_off, count);
      }
    }
  }

 private:
  template <int Count, class Side>
  STARFMM_INLINE static void broadcast(const T* from, const Side& side, V* to) {
    unroll<Count>([&](int k) { to[k] = V(from[k * side.stride]); });
  }
  template <int Count, class Side>
  STARFMM_INLINE static void load(const T* from, const Side& side, V* to) {
    unroll<Count>([&](int k) { to[k] = V::load(from + k * side.stride); });
  }
  template <class Side>
  STARFMM_INLINE static void store(const V* from, const Side& side, T* to) {
    unroll<values>([&](int k) { from[k].store(to + k * side.stride); });
  }

  STARFMM_INLINE static Separation<V> separate(const V* target, const V* source) {
    Separation<V> r{target[0] - source[0], target[1] - source[1], target[2] - source[2], {}, {}};
    r.squared = r.x * r.x + r.y * r.y + r.z * r.z;
    return r;
  }

  /// Adds the effect of `density` to `sum` and, if mutual, that of `own_density` to `other_sum`.
  STARFMM_INLINE void interact(Separation<V>& r, const V* density, V* sum, const V* own_density,
                               V* other_sum) const {
    r.inverse = TakesGain<Formula> ? Root::scaled(r.squared) : Root::plain(r.squared);
    const Separation<V> back{-r.x, -r.y, -r.z, r.squared, r.inverse};
    unroll<Sets>([&](int set) {
      const int d = set * Formula::densities;
      const int v = set * Formula::values;
      formula_(r, density + d, sum + v);
      if constexpr (Mutual) formula_(back, own_density + d, other_sum + v);
    });
  }

  /// The fast pass has no masks. It lists the source vectors that hold a close pair, r = 0 included,
  /// and returns how many there are.
  STARFMM_INLINE int sweep(int i, int begin, int end, int* put_off) const {
    const auto targets = tile_.targets;
    const auto sources = tile_.sources;
    const V close = tile_.close_distance * tile_.close_distance;
    V target[rows][3];
    V own_density[rows][densities];
    V sum[rows][values];
    unroll<rows>([&](int row) {
      unroll<values>([&](int k) { sum[row][k] = 0; });
      broadcast<3>(targets.coordinates + i + row, targets, target[row]);
      if constexpr (Mutual) broadcast<densities>(targets.densities + i + row, targets, own_density[row]);
    });
    int count = 0;
    for (std::ptrdiff_t j = begin; j < end; j += V::lanes) {
      V source[3];
      load<3>(sources.coordinates + j, sources, source);
      Separation<V> r[rows];
      unroll<rows>([&](int row) { r[row] = separate(target[row], source); });
      V nearest = r[0].squared;
      unroll<rows - 1>([&](int row) { nearest = min(nearest, r[row + 1].squared); });
      if (lanes_less(nearest, close) != 0) [[unlikely]] {
        put_off[count++] = static_cast<int>(j);
        continue;
      }
      V density[densities];
      V other_sum[values];
      load<densities>(sources.densities + j, sources, density);
      if constexpr (Mutual) load<values>(sources.values + j, sources, other_sum);
      unroll<rows>([&](int row) { interact(r[row], density, sum[row], own_density[row], other_sum); });
      if constexpr (Mutual) store(other_sum, sources, sources.values + j);
    }
    unroll<rows>([&](int row) {
      unroll<values>([&](int k) { targets.values[k * targets.stride + i + row] += lane_sum(sum[row][k]); });
    });
    return count;
  }

  /// The vectors put off, for one target. A close lane is handed over, and is then moved to a harmless
  /// distance with no density on either side.
  STARFMM_INLINE void sweep_with_care(int i, const int* put_off, int count) const {
    const auto targets = tile_.targets;
    const auto sources = tile_.sources;
    V target[3];
    V sum[values];
    unroll<values>([&](int k) { sum[k] = 0; });
    broadcast<3>(targets.coordinates + i, targets, target);
    for (int n = 0; n < count; ++n) {
      const int j = put_off[n];
      V source[3];
      load<3>(sources.coordinates + j, sources, source);
      Separation<V> r = separate(target, source);
      const unsigned close = lanes_less(r.squared, tile_.close_distance * tile_.close_distance);
      for (unsigned left = close; left != 0; left &= left - 1)
        tile_.close_pairs->add(i, j + std::countr_zero(left));
      const V keep = V::ones_except(close);
      r.x += 1 - keep;
      r.squared = r.x * r.x + r.y * r.y + r.z * r.z;

      V density[densities];
      V own_density[densities];
      V other_sum[values];
      load<densities>(sources.densities + j, sources, density);
      if constexpr (Mutual) broadcast<densities>(targets.densities + i, targets, own_density);
      if constexpr (Mutual) load<values>(sources.values + j, sources, other_sum);
      unroll<densities>([&](int k) {
        density[k] *= keep;
        if constexpr (Mutual) own_density[k] *= keep;
      });
      interact(r, density, sum, own_density, other_sum);
      if constexpr (Mutual) store(other_sum, sources, sources.values + j);
    }
    unroll<values>([&](int k) { targets.values[k * targets.stride + i] += lane_sum(sum[k]); });
  }

  Formula formula_;
  Tile<T> tile_;
};

}  // namespace starfmm::detail
