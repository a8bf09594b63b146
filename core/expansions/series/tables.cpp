#include "core/expansions/series/tables.hpp"

#include <cmath>
#include <span>

namespace starfmm::core {
namespace {

using Wide = long double;

class Binomials {
 public:
  explicit Binomials(int highest) : rows_(highest + 1) {
    for (int n = 0; n <= highest; ++n) {
      rows_[n].assign(n + 1, 1);
      for (int k = 1; k < n; ++k) rows_[n][k] = rows_[n - 1][k - 1] + rows_[n - 1][k];
    }
  }
  Wide operator()(int n, int k) const { return k > n ? 0 : rows_[n][k]; }

 private:
  std::vector<std::vector<Wide>> rows_;
};

std::vector<SeriesTerm> terms_of(SeriesShape shape) {
  std::vector<SeriesTerm> terms;
  Wide sectoral = 1;
  for (int m = 0; m <= shape.order; ++m) {
    if (m > 1 && !shape.is_planar()) sectoral *= std::sqrt(1 - 0.5L / m);
    Wide norm = sectoral;
    for (int n = m; n <= shape.last_degree(m); ++n) {
      if (n > m) norm *= (2 * n - 1) / std::sqrt(static_cast<Wide>(n * n - m * m));
      terms.push_back({(n * n - m * m) / (4.0 * n * n - 1),
                       static_cast<double>(norm),
                       {shape.index(n, m), m == 0 ? -1 : shape.index(n, -m)}});
    }
  }
  return terms;
}

/// The slopes of the harmonics of one degree. With c + i s for a cosine and its sine, d/dx + i d/dy raises m
/// and d/dx - i d/dy lowers it.
void add_slopes(SeriesShape shape, int n, std::vector<Slope>& slopes) {
  const auto add = [&](int axis, int from, int to, double weight) {
    slopes.push_back({weight, axis, static_cast<std::int16_t>(shape.index(n, from)),
                      static_cast<std::int16_t>(shape.index(n - 1, to))});
  };
  const auto add_step = [&](int m, int next, double weight) {
    const double turn = next > m ? weight : -weight;
    add(0, m, next, weight);
    if (m > 0 && next > 0) add(0, -m, -next, weight);
    if (next > 0) add(1, m, -next, turn);
    if (m > 0) add(1, -m, next, -turn);
  };
  if (shape.is_planar()) return add_step(n, n - 1, n);
  for (int m = 0; m <= n; ++m) {
    if (m + 1 < n) add_step(m, m + 1, -std::sqrt((n - m) * (n - m - 1) / (m == 0 ? 2.0 : 4.0)));
    if (m > 0) add_step(m, m - 1, std::sqrt((n + m) * (n + m - 1) / (m == 1 ? 2.0 : 4.0)));
  }
  for (int m = 1 - n; m < n; ++m) add(2, m, m, std::sqrt(n * n - m * m));
}

/// The matrix J that exchanges y and z, from that of the degree below. With G for the slopes along an axis,
/// J G = G' J', where G' belongs to the exchanged axis; and the sum of G G^T is n (2 n - 1). The step is a
/// contraction, so rounding errors do not grow.
std::vector<double> next_swap(int n, std::span<const Slope> slopes, const std::vector<double>& below) {
  const int size = 2 * n + 1;
  const int first = n * n;
  const int first_below = (n - 1) * (n - 1);
  std::vector<double> swap(Index{size} * size);
  for (const Slope& left : slopes) {
    for (const Slope& right : slopes) {
      if (left.axis != (3 - right.axis) % 3) continue;
      swap[(left.from - first) * size + right.from - first] +=
          left.weight * right.weight * below[(left.to - first_below) * (size - 2) + right.to - first_below];
    }
  }
  for (double& entry : swap) entry /= n * (2 * n - 1);
  return swap;
}

void add_swap_blocks(int n, const std::vector<double>& swap, std::vector<double>& blocks) {
  for (const auto [from, to, size] : swap_blocks(n)) {
    for (int column = 0; column < size; ++column) {
      for (int row = 0; row < size; ++row)
        blocks.push_back(swap[(to + 2 * row) * (2 * n + 1) + from + 2 * column]);
    }
  }
}

}  // namespace

SeriesTables::SeriesTables(SeriesShape shape) : terms(terms_of(shape)) {
  std::vector<double> swap{1};
  for (int n = 0; n <= shape.order; ++n) {
    const std::size_t first = slopes.size();
    if (n > 0) add_slopes(shape, n, slopes);
    if (shape.is_planar()) continue;
    if (n > 0) swap = next_swap(n, std::span(slopes).subspan(first), swap);
    add_swap_blocks(n, swap, swaps);
  }

  const Binomials choose(2 * shape.order);
  // In the plane a multipole's terms carry 1 / n, and its logarithm is left to the shift itself.
  const auto planar = [&](int n, int k) { return n + k == 0 ? 0 : choose(n + k, k) / (n + k); };
  for (int m = 0; m <= (shape.is_planar() ? 0 : shape.order); ++m) {
    for (int n = m; n <= shape.order; ++n) {
      for (int k = m; k <= shape.order; ++k) {
        const Wide across =
            shape.is_planar() ? planar(n, k) : std::sqrt(choose(n + k, n - m) * choose(n + k, n + m));
        multipole_to_local.push_back(static_cast<double>((k + m) % 2 == 0 ? across : -across));
        multipole_to_multipole.push_back(
            static_cast<double>(std::sqrt(choose(k - m, n - m) * choose(k + m, n + m))));
      }
    }
  }
}

}  // namespace starfmm::core
