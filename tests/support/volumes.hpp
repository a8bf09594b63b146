// Densities whose potentials have closed forms.
#pragma once

#include "tests/support/problems.hpp"
#include "tools/manufactured.hpp"

namespace starfmm::test {

inline constexpr Cube centred{{-0.5, -0.5, -0.5}};

/// Sets the components at one point.
using Pointwise = std::function<void(const double* point, double* values)>;
Density::Function batched(int components, const Pointwise& function);
Numbers tabulate(int components, const Pointwise& function, std::span<const double> points);

Numbers points_in(const Cube& cube, std::size_t count, std::uint64_t seed);
/// The relative L2 error in some columns of rows that are `width` long.
double error_in(const Numbers& result, const Numbers& exact, std::size_t width, std::size_t first,
                std::size_t count);

/// Of unit density on [0, 1]^3, under the Laplace kernel.
double potential_of_unit_cube(const double* point);

/// Collects the library's warnings while it lives.
class Warnings {
 public:
  Warnings() : before_(set_warning_sink([this](std::string_view text) { all += text; })) {}
  ~Warnings() { set_warning_sink(before_); }
  Warnings(const Warnings&) = delete;
  Warnings& operator=(const Warnings&) = delete;

  std::string all;

 private:
  WarningSink before_;
};

}  // namespace starfmm::test
