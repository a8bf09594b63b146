#include "core/verify/result_parts.hpp"

#include <cmath>
#include <map>

namespace starfmm::core {

double ResultPart::norm_of(std::span<const double> all) const {
  double norm = 0;
  for (const int value : values) norm = std::hypot(norm, all[value]);
  return norm;
}

std::vector<ResultPart> parts_of(const Interaction& kernel, detail::ResultShape result) {
  std::map<std::pair<int, double>, ResultPart> by_unit;
  for (int value = 0; value < kernel.values(); ++value) {
    const int derivatives = result.column(value).order;
    ResultPart& part = by_unit[{derivatives, -kernel.scaling().values[value].degree}];
    part.derivatives = derivatives;
    part.values.push_back(value);
  }
  std::vector<ResultPart> parts;
  for (auto& [unit, part] : by_unit) parts.push_back(std::move(part));
  return parts;
}

std::vector<double> unit_values(const Interaction& kernel, const Vec3& r, double length, int density,
                                detail::PairAttributes attributes) {
  const detail::Scaling& scaling = kernel.scaling();
  std::vector<double> unit(kernel.densities());
  std::vector<double> values(kernel.values());
  unit[density] = 1;
  kernel.apply(r, length, unit.data(), values.data(), attributes);
  for (std::size_t a = 0; a < values.size(); ++a) {
    const double scaled = times_unit(values[a] * scaling.factor, length, scaling.densities[density]);
    values[a] = times_unit(scaled, length, scaling.values[a]);
  }
  return values;
}

}  // namespace starfmm::core
