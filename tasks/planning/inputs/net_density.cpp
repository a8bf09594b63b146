#include "tasks/planning/inputs/net_density.hpp"

#include <cmath>

#include "core/support/messages.hpp"
#include "core/support/wide_sum.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {

NetDensity::NetDensity(const comm::Ranks& ranks, const detail::KernelModel& kernel, int vectors,
                       std::span<const double> densities) {
  const detail::Units& units = kernel.direct->scaling().densities;
  columns_.resize(units.size() * vectors);
  for (std::size_t first = 0; first < columns_.size(); first += units.size()) {
    long double magnitudes = 0;
    long double squares = 0;
    for (std::size_t unit = 0; unit < units.size(); ++unit) {
      if (units[unit].degree != 0) continue;
      const std::size_t rows = densities.size() / columns_.size();
      const auto density = [&](std::size_t row, auto one) {
        return one * densities[row * columns_.size() + first + unit];
      };
      columns_[first + unit][0] = core::wide_sum(rows, density);
      magnitudes +=
          core::wide_sum(rows, [&](std::size_t row, auto one) { return std::abs(density(row, one)); });
      squares += core::wide_sum(
          rows, [&](std::size_t row, auto one) { return density(row, one) * density(row, one); });
    }
    for (Column& column : std::span(columns_).subspan(first, units.size()))
      column = {column[0], magnitudes, squares};
  }
  ranks.reduce(std::span(columns_.data()->data(), 3 * columns_.size()), comm::Fold::sum);
}

void NetDensity::require_neutral(double tolerance) const {
  for (std::size_t n = 0; n < columns_.size(); ++n) {
    const auto& [net, magnitudes, squares] = columns_[n];
    if (std::abs(net) <= std::max(0.1L * tolerance * std::sqrt(squares), 1e-15L * magnitudes)) continue;
    throw InputError("the net density in column " + std::to_string(n) + " (counted from 0) is " +
                     core::text_of(static_cast<double>(net)) +
                     ", but must vanish with one or two periodic axes");
  }
}

bool NetDensity::is_beyond_chance() const {
  return std::ranges::any_of(
      columns_, [](const Column& column) { return std::abs(column[0]) > 4 * std::sqrt(column[2]); });
}

bool are_even(const comm::Ranks& ranks, int columns, std::span<const double> densities) {
  constexpr double most_kurtosis = 5;
  const double count = ranks.reduced(static_cast<double>(densities.size()), comm::Fold::sum) / columns;
  for (int column = 0; column < columns; ++column) {
    double largest = 1e-300;
    for (std::size_t n = column; n < densities.size(); n += columns)
      largest = std::max(largest, std::abs(densities[n]));
    if (!std::isfinite(largest)) return true;  // the evaluation will refuse them
    const double unit = 1 / ranks.reduced(largest, comm::Fold::max);
    std::array<double, 2> sums{};  // of the squares, and of theirs
    for (std::size_t n = column; n < densities.size(); n += columns) {
      const double square = densities[n] * unit * (densities[n] * unit);
      sums[0] += square;
      sums[1] += square * square;
    }
    ranks.reduce(std::span<double>(sums), comm::Fold::sum);
    if (count * sums[1] > most_kurtosis * sums[0] * sums[0]) return false;
  }
  return true;
}

}  // namespace starfmm::tasks
