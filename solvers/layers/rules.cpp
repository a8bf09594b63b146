#include "solvers/layers/rules.hpp"

#include "core/chebyshev/quadrature.hpp"

namespace starfmm::solvers {

std::span<const LinePoint> gauss_line(int count) {
  static const auto lines = [] {
    std::array<std::vector<LinePoint>, most_line_points + 1> all;
    for (int size = 1; size <= most_line_points; ++size) {
      const core::GaussRule& rule = core::GaussRule::of(size);
      for (int n = 0; n < size; ++n)
        all[size].push_back(
            {static_cast<double>((1 + rule.nodes[n]) / 2), static_cast<double>(rule.weights[n] / 2)});
    }
    return all;
  }();
  return lines.at(count);
}

const std::vector<TriangleRule>& triangle_rules() {
  static const auto rules = [] {
    std::vector<TriangleRule> all;
    for (const int exactness : {1, 2})
      all.push_back({2 * exactness, {rule_of(3, exactness).begin(), rule_of(3, exactness).end()}});
    const auto add_turns = [&](double a, double b, double weight) {
      const double c = 1 - a - b;
      for (const Corners& shares : {Corners{a, b, c}, Corners{b, c, a}, Corners{c, a, b}})
        all.back().points.push_back({shares, weight});
    };
    // Radon's seven points.
    all.push_back({5, {{{1.0 / 3, 1.0 / 3, 1.0 / 3}, 9.0 / 40}}});
    for (const double root : {std::sqrt(15.0), -std::sqrt(15.0)})
      add_turns((6 + root) / 21, (6 + root) / 21, (155 + root) / 1200);
    // Dunavant's twelve.
    all.push_back({6, {}});
    add_turns(0.249286745170910, 0.249286745170910, 0.116786275726379);
    add_turns(0.063089014491502, 0.063089014491502, 0.050844906370207);
    add_turns(0.053145049844817, 0.310352451033784, 0.082851075618374);
    add_turns(0.310352451033784, 0.053145049844817, 0.082851075618374);
    // Gauss's rule on a square, with one side drawn together into a corner.
    for (int count = 5; count <= 14; ++count) {
      all.push_back({2 * count - 2, {}});
      for (const auto [s, outer] : gauss_line(count)) {
        for (const auto [t, inner] : gauss_line(count))
          all.back().points.push_back({{1 - s, s * (1 - t), s * t}, 2 * s * outer * inner});
      }
    }
    return all;
  }();
  return rules;
}

}  // namespace starfmm::solvers
