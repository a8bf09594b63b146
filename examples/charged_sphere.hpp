// What several examples solve: a unit sphere with a uniform charge of one, and targets at a radius of two.
#pragma once

#include <cmath>
#include <numbers>
#include <span>
#include <vector>

struct ChargedSphere {
  explicit ChargedSphere(int count) : charges(count, 1.0 / count) {
    for (int n = 0; n < count; ++n) {
      const double z = 1 - (2.0 * n + 1) / count;
      const double angle = 2 * std::numbers::pi * std::numbers::phi * n;
      for (const double x :
           {std::sqrt(1 - z * z) * std::cos(angle), std::sqrt(1 - z * z) * std::sin(angle), z}) {
        sources.push_back(x);
        targets.push_back(2 * x);
      }
    }
  }

  /// The relative L2 error, against the closed form for so much charge and Yukawa's screening.
  static double error_of(std::span<const double> potentials, double charge = 1, double lambda = 0) {
    const double screening = lambda == 0 ? 1 : std::sinh(lambda) / lambda * std::exp(-2 * lambda);
    const double exact = charge * screening / (4 * std::numbers::pi * 2);
    double squares = 0;
    for (const double potential : potentials) squares += std::pow(potential / exact - 1, 2);
    return std::sqrt(squares / static_cast<double>(potentials.size()));
  }

  std::vector<double> sources;
  std::vector<double> targets;
  std::vector<double> charges;
};
