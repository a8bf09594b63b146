#include "core/kernels/functions/cubic_table.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "core/kernels/functions/piece_table.hpp"
#include "starfmm/detail/pack.hpp"

namespace starfmm::core {
namespace {

using Function = std::function<double(double)>;

constexpr int row = 4;
/// An octave has 2^bits pieces. More would crowd the points out of the cache.
constexpr int fewest_bits = 4;
constexpr int most_bits = 8;

std::uint64_t first_piece(int shift) { return std::bit_cast<std::uint64_t>(PieceTable::lowest) >> shift; }

/// Through Chebyshev's nodes of the piece. Returns the function's size there.
double fit_cubic(const Function& function, double start, double width, double* powers) {
  constexpr std::array nodes{0.03806023374435663, 0.3086582838174551, 0.6913417161825449, 0.9619397662556434};
  std::array<double, row> at{};
  double size = 0;
  for (int n = 0; n < row; ++n) {
    at[n] = (start + nodes[n] * width) - start;
    powers[n] = function(start + at[n]);
    size = std::max(size, std::abs(powers[n]));
  }
  // Newton's differences, and from those the powers.
  for (int k = 1; k < row; ++k) {
    for (int n = row - 1; n >= k; --n) powers[n] = (powers[n] - powers[n - 1]) / (at[n] - at[n - k]);
  }
  for (int k = row - 2; k >= 0; --k) {
    for (int n = k; n + 1 < row; ++n) powers[n] -= at[k] * powers[n + 1];
  }
  return size;
}

CubicTable::Rows fit_rows(const Function& function, int bits) {
  const Index count = (Index{PieceTable::octaves + 1} << bits) + 1;
  CubicTable::Rows table{.shift = 52 - bits, .numbers = Memory::zeros<double>(count * row)};
  const auto start_of = [&](Index piece) {
    return std::bit_cast<double>((first_piece(table.shift) + piece) << table.shift);
  };
  const double own_term = std::abs(function(0));
  // From the largest s, where a function is most likely to need more pieces. The last row stays zero.
  for (Index piece = count - 2; piece >= 0; --piece) {
    const double start = start_of(piece);
    const double width = start_of(piece + 1) - start;
    double* powers = table.numbers.as<double>() + piece * row;
    const double size = fit_cubic(function, start, width, powers);
    const auto error_at = [&](double t) {
      return std::abs(powers[0] + t * (powers[1] + t * (powers[2] + t * powers[3])) - function(start + t));
    };
    // Near a zero, its size is what its slope gives within a tenth of s.
    const double nearby = std::max(size, std::min(0.1 * start * std::abs(powers[1]), 100 * size));
    for (const double share : {0.0, 0.5, 0.859375}) {
      const double error = error_at(share * width) / CubicTable::error;
      if (!(error <= std::max(nearby, 1e-3 * own_term))) return {};
      table.need_own_term = table.need_own_term || error > nearby;
    }
  }
  return table;
}

STARFMM_BEGIN_INLINE

/// In two passes, so that the loads of the rows wait for no arithmetic.
template <class Set>
void look_up(const CubicTable::Rows& table, double scale, const double* squares, Index count,
             double* values) {
  using V = detail::Pack<double, Set>;
  using Bits = detail::Native<std::uint64_t, Set::bytes>;
  constexpr Index round = 128;
  const int shift = table.shift;
  const std::uint64_t first = first_piece(shift);
  const double* const rows = table.numbers.as<double>();
  for (; count > 0; count -= round, squares += round, values += round) {
    alignas(Set::bytes) std::uint64_t starts[round];
    const Index size = std::min(count, round);
    for (Index n = 0; n < size; n += V::lanes) {
      const V place = min(max(V::load(squares + n) * scale, V(PieceTable::lowest)), V(1));
      const Bits piece = reinterpret_cast<Bits>(place.v) >> shift;
      const Bits start = (piece - first) * row;
      std::memcpy(starts + n, &start, sizeof(start));
      (place - V(reinterpret_cast<typename V::Vector>(piece << shift))).store(values + n);
    }
    for (Index n = 0; n < size; n += V::lanes) {
      const double* pieces[V::lanes];
      detail::unroll<V::lanes>([&](int lane) { pieces[lane] = rows + starts[n + lane]; });
      V c[row];
      Set::load_columns(pieces, 2, c[2].v, c[3].v);
      Set::load_columns(pieces, 0, c[0].v, c[1].v);
      const V t = V::load(values + n);
      (c[0] + t * (c[1] + t * (c[2] + t * c[3]))).store(values + n);
    }
  }
}

STARFMM_END_INLINE

}  // namespace

bool CubicTable::fill(detail::LoopChoice choice, double scale, const double* squares, Index count,
                      double* values) const {
  if (!choice.rough) return false;
  if (!is_fitted_.load(std::memory_order_acquire)) {
    const std::scoped_lock lock(mutex_);
    for (int bits = fewest_bits; !is_fitted_ && rows_.shift == 0 && bits <= most_bits; ++bits)
      rows_ = fit_rows(function_, bits);
    is_fitted_ = true;
  }
  if (rows_.shift == 0 || (rows_.need_own_term && !choice.mutual)) return false;
  detail::run_on(choice.isa,
                 [=, this]<class Set>(Set) { look_up<Set>(rows_, scale, squares, count, values); });
  return true;
}

}  // namespace starfmm::core
