// Chebyshev polynomials on the cube [-1, 1]^3, up to a total degree.
#pragma once

#include <array>

#include "core/chebyshev/tensor.hpp"
#include "core/frame.hpp"

namespace starfmm::core {

/// The terms T_i(x) T_j(y) T_k(z) with i + j + k <= degree stand in the order of (i, j, k).
class Basis {
 public:
  /// The error estimate compares the four highest degrees.
  static constexpr int lowest_degree = 3;
  static constexpr int highest_degree = 20;
  using Term = std::array<int, 3>;

  explicit Basis(int degree);

  [[nodiscard]] int degree() const { return degree_; }
  [[nodiscard]] Index size() const { return std::ssize(terms_); }
  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  /// -1 for one beyond the degree.
  [[nodiscard]] Index index_of(const Term& term) const { return indices_[place_of(term)]; }

  /// The degree + 1 roots of the next polynomial, rising. A leaf is sampled on their grid.
  [[nodiscard]] const std::vector<double>& nodes() const { return nodes_; }
  [[nodiscard]] Index node_count() const { return std::ssize(indices_); }
  /// From values on that grid. Returns the estimated error, like `tail`.
  double fit(std::span<const double> values, double* coefficients) const;

  /// From coefficients along an axis to values at these places.
  [[nodiscard]] AxisMap values_at(std::span<const double> places) const;
  /// The coefficients of all (degree + 1)^3 products, as `map_axes` takes them, and back.
  [[nodiscard]] std::vector<double> to_block(const double* coefficients) const;
  void from_block(std::span<const double> block, double* coefficients) const;

  /// Of `count` polynomials that follow one another. With `derivatives`, each yields its three instead.
  void evaluate(const Vec3& point, const double* coefficients, Index count, bool derivatives,
                double* values) const;

  [[nodiscard]] double mean(const double* coefficients) const;
  /// The root mean square, under Chebyshev's weight.
  [[nodiscard]] double size_of(const double* coefficients) const;
  /// The same of what higher degrees would add, judged by how the highest fall off.
  [[nodiscard]] double tail(const double* coefficients) const;

 private:
  [[nodiscard]] Index place_of(const Term& term) const {
    return (Index{term[0]} * (degree_ + 1) + term[1]) * (degree_ + 1) + term[2];
  }
  /// The size of the terms of each total degree.
  [[nodiscard]] std::array<double, highest_degree + 1> shells(const double* coefficients) const;

  int degree_;
  std::vector<Term> terms_;
  std::vector<Index> indices_;
  std::vector<double> nodes_;
  AxisMap analysis_;
};

}  // namespace starfmm::core
