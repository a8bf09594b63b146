#include "core/expansions/grid/attribute_nodes.hpp"

#include <algorithm>
#include <cmath>

#include "core/chebyshev/tensor.hpp"

namespace starfmm::core {

AttributeRange AttributeRange::within(double its_low, double its_high) const {
  if (its_low >= its_high)
    return {std::min(its_low, high), std::min(its_low, high), 1, {std::min(its_low, high)}};
  AttributeRange part{its_low, its_high, 0};
  for (int n = 0; n < class_count; ++n) {
    if (classes[n] >= its_low && classes[n] <= its_high) part.classes[part.class_count++] = classes[n];
  }
  return part;
}

std::vector<double> AttributeRange::samples(int count) const {
  if (class_count > 0) return {classes.begin(), classes.begin() + class_count};
  std::vector<double> all(count);
  for (int n = 0; n < count; ++n) all[n] = std::lerp(low, high, n / (count - 1.0));
  return all;
}

AttributeNodes AttributeNodes::of(const AttributeRange& range, int count, int power) {
  AttributeNodes nodes;
  nodes.unit = std::max({-range.low, range.high, 1e-300});
  if (range.class_count > 0 && range.class_count <= count) {
    nodes.count = range.class_count;
    std::ranges::copy(range.classes, nodes.places.begin());
    return nodes;
  }
  nodes.count = count;
  nodes.power = power;
  for (int n = 0; n < count; ++n) {
    const double share = static_cast<double>(1 + chebyshev_node(count - 1, n)) / 2;
    const double place = std::lerp(nodes.variable(range.low), nodes.variable(range.high), share);
    nodes.places[n] = nodes.unit * (power == 1 ? place : std::pow(place, 1.0 / power));
  }
  return nodes;
}

double AttributeNodes::variable(double attribute) const {
  double result = 1;
  for (int n = 0; n < power; ++n) result *= attribute / unit;
  return result;
}

double AttributeNodes::weight(int node, double attribute) const {
  const double at = variable(attribute);
  const double own = variable(places[node]);
  double product = 1;
  for (int other = 0; other < count; ++other) {
    const double place = variable(places[other]);
    if (other != node) product *= (at - place) / (own - place);
  }
  return product;
}

}  // namespace starfmm::core
