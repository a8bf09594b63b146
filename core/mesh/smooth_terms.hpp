// The smooth parts of a near field's radial functions.
#pragma once

#include <tuple>
#include <vector>

#include "core/mesh/splitting.hpp"

namespace starfmm::core {

/// They are polynomials of one degree, in 2 (r / cutoff)^2 - 1.
struct SmoothTerms {
  struct Term {
    std::vector<double> series;  ///< as Splitting gives it
    int derivatives = 0;         ///< of that, as in Profile
  };
  SmoothTerms(const std::vector<Term>& terms, double its_cutoff, const MeshShape& shape);

  /// [falling power][term]
  template <class Number>
  [[nodiscard]] const Number* coefficients() const {
    return std::get<std::vector<Number>>(tables).data();
  }

  double cutoff;
  int degree = 0;
  std::tuple<std::vector<float>, std::vector<double>> tables;
};

}  // namespace starfmm::core
