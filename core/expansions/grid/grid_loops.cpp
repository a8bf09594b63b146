#include "core/expansions/grid/grid_loops.hpp"

#include <algorithm>

#include "core/expansions/fourier/m2l_tables.hpp"
#include "core/softening.hpp"
#include "starfmm/detail/pack.hpp"

namespace starfmm::core {
namespace {

using detail::unroll;

STARFMM_BEGIN_INLINE

/// Points run along the lanes, in enough vectors at once to hide the latency of their sums.
template <class Set>
class PointBatch {
  using V = detail::Pack<double, Set>;
  static constexpr int vectors = 8;

 public:
  static constexpr int lanes = V::lanes;
  static constexpr int capacity = vectors * lanes;

  PointBatch(const GridLoops& loops, const GridLoops::Weighted& all, int first)
      : size_(loops.size),
        outer_size_(loops.dimensions == 3 ? loops.size : 1),
        first_(first),
        count_(std::min(capacity, all.points.count - first)) {
    // In the plane, the outermost axis has only the constant.
    unroll<vectors>([&](int n) { lines_[0][0][n] = 1; });
    for (int axis = 0; axis < loops.dimensions; ++axis) {
      double places[capacity]{};
      const double* row = all.points.coordinates + axis * all.points.stride + first;
      const double unit = 1 / all.frame.half_width;
      for (int n = 0; n < count_; ++n) places[n] = all.frame.offset_of(row[n], axis) * unit;
      fill(lines_[axis + 3 - loops.dimensions], places);
    }
    for (int n = 0; n < count_; ++n) {
      weights_[n] = all.nodes.count == 1
                        ? 1
                        : all.nodes.weight(all.node, all.points.attribute(softening::radius, first + n));
    }
  }

  /// `sums` has a vector for each moment.
  void add_moments(const double* densities, double* sums) {
    for (int n = 0; n < count_; ++n) weights_[n] *= densities[first_ + n];
    for (int x = 0; x < outer_size_; ++x) {
      for (int y = 0; y < size_; ++y) {
        V factors[vectors];
        unroll<vectors>(
            [&](int n) { factors[n] = V::load(weights_ + n * lanes) * lines_[0][x][n] * lines_[1][y][n]; });
        for (int z = 0; z < size_; ++z, sums += lanes) {
          V halves[2] = {V::load(sums) + factors[0] * lines_[2][z][0], factors[1] * lines_[2][z][1]};
          unroll<vectors - 2>([&](int n) { halves[n % 2] += factors[n + 2] * lines_[2][z][n + 2]; });
          (halves[0] + halves[1]).store(sums);
        }
      }
    }
  }

  void add_values(const double* coefficients, double* values) const {
    double totals[capacity]{};
    for (int x = 0; x < outer_size_; ++x) {
      for (int y = 0; y < size_; ++y, coefficients += size_) {
        V sums[vectors];
        unroll<vectors>([&](int n) { sums[n] = coefficients[0]; });
        for (int z = 1; z < size_; ++z) {
          const V coefficient = coefficients[z];
          unroll<vectors>([&](int n) { sums[n] += coefficient * lines_[2][z][n]; });
        }
        unroll<vectors>([&](int n) {
          (V::load(totals + n * lanes) + sums[n] * (lines_[0][x][n] * lines_[1][y][n]))
              .store(totals + n * lanes);
        });
      }
    }
    for (int n = 0; n < count_; ++n) values[first_ + n] += weights_[n] * totals[n];
  }

 private:
  using Line = V[highest_order][vectors];

  void fill(Line& line, const double* places) const {
    unroll<vectors>([&](int n) {
      line[0][n] = 1;
      line[1][n] = V::load(places + n * lanes);
    });
    for (int degree = 2; degree < size_; ++degree)
      unroll<vectors>(
          [&](int n) { line[degree][n] = 2 * line[1][n] * line[degree - 1][n] - line[degree - 2][n]; });
  }

  int size_;
  int outer_size_;
  int first_;
  int count_;
  alignas(Set::bytes) Line lines_[3];
  alignas(Set::bytes) double weights_[capacity]{};
};

/// Rows of c = a b, for row-major matrices with `inner` and `columns` numbers in a row.
template <class Set, int Rows>
void multiply_rows(Index inner, Index columns, const double* a, const double* b, double* c) {
  using V = detail::Pack<double, Set>;
  const auto strip = [&](Index first, const auto& load, const auto& store) {
    V sums[Rows];
    unroll<Rows>([&](int row) { sums[row] = 0; });
    for (Index k = 0; k < inner; ++k) {
      const V factor = load(b + k * columns + first);
      unroll<Rows>([&](int row) { sums[row] += factor * a[row * inner + k]; });
    }
    unroll<Rows>([&](int row) { store(sums[row], c + row * columns + first); });
  };
  if (columns < V::lanes) {
    const auto count = static_cast<int>(columns);
    return strip(
        0, [&](const double* from) { return V::load_first(from, count); },
        [&](const V& x, double* to) { x.store_first(to, count); });
  }
  // The last vector overlaps the one before it.
  for (Index first = 0; first < columns; first += V::lanes) {
    strip(
        std::min(first, columns - V::lanes), [](const double* from) { return V::load(from); },
        [](const V& x, double* to) { x.store(to); });
  }
}

template <class Set>
void multiply_small(Index rows, Index inner, Index columns, const double* a, const double* b, double* c) {
  constexpr int together = 4;
  for (Index row = 0; rows >= together && row < rows; row += together) {
    const Index first = std::min(row, rows - together);
    multiply_rows<Set, together>(inner, columns, a + first * inner, b, c + first * columns);
  }
  for (Index row = 0; rows < together && row < rows; ++row)
    multiply_rows<Set, 1>(inner, columns, a + row * inner, b, c + row * columns);
}

STARFMM_END_INLINE

}  // namespace

void GridLoops::add_moments(const Weighted& sources, const double* densities, double* moments,
                            double* scratch) const {
  detail::run_on(isa, [&]<class Set>(Set) {
    using Batch = PointBatch<Set>;
    std::fill_n(scratch, Batch::lanes * block_size(), 0.0);
    for (int first = 0; first < sources.points.count; first += Batch::capacity)
      Batch(*this, sources, first).add_moments(densities, scratch);
    for (Index n = 0; n < block_size(); ++n)
      moments[n] += lane_sum(detail::Pack<double, Set>::load(scratch + n * Batch::lanes));
  });
}

void GridLoops::map(const std::array<const AxisMap*, 3>& maps, const double* from, double* to,
                    double* scratch) const {
  const AxisMap& last = *maps[dimensions - 1];
  const AxisMap& middle = *maps[dimensions - 2];
  const Index slabs = dimensions == 3 ? maps[0]->ins : 1;
  double* const second = dimensions == 3 ? scratch + block_size() : to;
  detail::run_on(isa, [&]<class Set>(Set) {
    multiply_small<Set>(slabs * middle.ins, last.ins, last.outs, from, last.by_columns.data(), scratch);
    for (Index slab = 0; slab < slabs; ++slab) {
      multiply_small<Set>(middle.outs, middle.ins, last.outs, middle.by_rows.data(),
                          scratch + slab * middle.ins * last.outs, second + slab * middle.outs * last.outs);
    }
    if (dimensions == 3)
      multiply_small<Set>(maps[0]->outs, slabs, middle.outs * last.outs, maps[0]->by_rows.data(), second, to);
  });
}

void GridLoops::add_values(const Weighted& targets, const double* coefficients, double* values) const {
  detail::run_on(isa, [&]<class Set>(Set) {
    for (int first = 0; first < targets.points.count; first += PointBatch<Set>::capacity)
      PointBatch<Set>(*this, targets, first).add_values(coefficients, values);
  });
}

}  // namespace starfmm::core
