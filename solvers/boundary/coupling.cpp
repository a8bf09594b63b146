#include "solvers/boundary/coupling.hpp"

namespace starfmm::solvers {
namespace {

/// `derivative` is what the jumps need. One side has so few points that large leaves cost nothing, and their
/// tree is quick to build.
Options with(Options options, bool Options::*derivative, const Unknowns& layers) {
  options.*derivative = layers.has_jumps();
  if (layers.dimensions == 2) options.leaf_size = 2000;
  return options;
}

}  // namespace

Coupling::Coupling(const Team& team, const Unknowns& layers, const Vector& nodes, const Options& options)
    : team_(team),
      layers_(layers),
      to_boundary_(
          layers.plan(team, nodes, layers.own_coordinates(), with(options, &Options::gradient, layers))),
      to_nodes_(
          layers.plan(team, layers.own_coordinates(), nodes, with(options, &Options::dipoles, layers))) {
  const Index count = std::ssize(nodes) / layers.dimensions;
  const Vector windings = windings_by_rule(count);
  const BallIndex index = index_of(layers.panels, layers.reach);
  near_ = NearEntries(team, count, [&](Index node, NearEntries::List& entries) {
    Vec3 x{};
    std::copy_n(&nodes[node * layers.dimensions], layers.dimensions, x.begin());
    const auto add = [&](int unknown, double value) {
      entries.push_back({static_cast<std::int32_t>(node), unknown, value});
    };
    double missing = layers.has_jumps() ? 1 - windings[node] : 0;
    std::pair closest{HUGE_VAL, -1};
    index.for_near(x, 0, [&](int number, double /*distance*/) {
      const Panel& panel = layers.panels[number];
      Potentials change = panel.exact_at(x);
      change.add(-1, panel.by_rule_at(x, layers.rule));
      layers.for_unknowns(number, change, add);
      if (!layers.has_jumps()) return;
      missing -= dot(change.layers, {1, 1, 1});
      closest = std::min(closest, {norm(panel.at(panel.shares_near(x)) - x), number});
    });
    // A constant double layer must give one. So a node on the boundary, or a little beyond, gets the limit
    // from inside.
    if (const int number = closest.second; number >= 0)
      layers.for_unknowns(number, {0, missing * layers.panels[number].shares_near(x)}, add);
  });
}

Vector Coupling::windings_by_rule(std::size_t nodes) {
  if (!layers_.has_jumps()) return {};
  Vector densities(layers_.own_points() * layers_.width());
  layers_.for_own_points([&](Index number, int panel, const RulePoint& point) {
    const Vec3 dipole = -point.weight * layers_.panels[panel].measure * layers_.panels[panel].normal;
    std::copy_n(dipole.begin(), layers_.dimensions, &densities[number * layers_.width() + 1]);
  });
  Vector windings(nodes);
  team_.ranks().checkpoint();
  to_nodes_.evaluate(densities, windings);
  return windings;
}

Vector Coupling::to_boundary(const Vector& charges) {
  team_.ranks().checkpoint();
  const Vector values = to_boundary_.evaluate(charges);
  Vector sums(layers_.unknowns);
  layers_.for_own_points([&](Index number, int panel, const RulePoint& point) {
    const double* row = &values[number * layers_.width()];
    layers_.add_value(panel, point, row[0], sums);
    if (layers_.has_jumps()) layers_.add_gradient(panel, point, row + 1, sums);
  });
  near_.for_entries([&](int node, int unknown, double value) { sums[unknown] += value * charges[node]; });
  team_.ranks().reduce(std::span(sums), comm::Fold::sum);
  return sums;
}

void Coupling::to_nodes(const Vector& unknowns, Vector& potentials) {
  Vector densities(layers_.own_points() * layers_.width());
  layers_.for_own_points([&](Index number, int panel, const RulePoint& point) {
    double* row = &densities[number * layers_.width()];
    row[0] = layers_.charge_at(panel, point, unknowns);
    std::copy_n(layers_.dipole_at(panel, point, unknowns).begin(), layers_.width() - 1, row + 1);
  });
  team_.ranks().checkpoint();
  to_nodes_.evaluate(densities, potentials);
  near_.for_entries(
      [&](int node, int unknown, double value) { potentials[node] += value * unknowns[unknown]; });
}

}  // namespace starfmm::solvers
