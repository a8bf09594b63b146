#include "core/volume/symmetry.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <optional>

namespace starfmm::core {
namespace {

template <class T>
std::array<T, 3> turned(const std::array<T, 3>& along) {
  return {along[2], along[0], along[1]};
}

/// Each entry of the matrix at a probe's eight reflections and at its turn, over the probe's largest entry.
class Probes {
 public:
  static constexpr int images = 9;
  static constexpr int turn = 8;

  explicit Probes(KernelSampler& sampler)
      : values_(sampler.values()), traces_(Index{sampler.densities()} * values_) {
    for (int probe = 0; probe < 48; ++probe) {
      // A strongly screened kernel is zero at all but the least distances.
      const double scale = std::ldexp(1.0, -std::max(0, probe - 5));
      const Vec3 r{scale * (0.9 + std::fmod(probe * 3.819, 5.0)),
                   scale * (0.3 + std::fmod(probe * 2.671, 5.0)),
                   scale * (0.1 + std::fmod(probe * 1.549, 5.0))};
      double largest = 1e-280;
      for (int g = 0; g < images; ++g) {
        sampler.sample(g == turn ? turned(r)
                                 : Vec3{r[0] * sign_of(1, g), r[1] * sign_of(2, g), r[2] * sign_of(4, g)});
        for (std::size_t entry = 0; entry < traces_.size(); ++entry) {
          traces_[entry].push_back(sampler.matrix()[entry]);
          largest = std::max(largest, std::abs(traces_[entry].back()));
        }
      }
      for (auto& trace : traces_)
        std::for_each(trace.end() - images, trace.end(), [&](double& x) { x /= largest; });
    }
  }

  [[nodiscard]] bool has_parity(int value, int density, int parity) const {
    const std::vector<double>& trace = traces_[density * values_ + value];
    for (std::size_t n = 0; n < trace.size(); ++n) {
      const int g = static_cast<int>(n % images);
      if (g != turn && std::abs(trace[n] - sign_of(parity, g) * trace[n - g]) > 1e-14) return false;
    }
    return true;
  }

  /// The sum of squares in a distance rounds otherwise after a turn, and a phase or an exponent magnifies
  /// that.
  [[nodiscard]] bool turns_into(int value, int density, int new_value, int new_density) const {
    const std::vector<double>& before = traces_[density * values_ + value];
    const std::vector<double>& after = traces_[new_density * values_ + new_value];
    for (std::size_t n = 0; n < before.size(); n += images) {
      if (std::abs(after[n + turn] - before[n]) > 2e-13) return false;
    }
    return true;
  }

 private:
  int values_;
  std::vector<std::vector<double>> traces_;
};

/// Each entry that is not zero ties its value's parity to its density's.
bool find_parities(const Probes& probes, std::vector<int>& of_densities, std::vector<int>& of_values) {
  const auto passes = [&](int value, int density, int known) {
    int parity = 0;
    while (parity < 7 && !probes.has_parity(value, density, parity)) ++parity;
    const bool is_zero = parity == 0 && probes.has_parity(value, density, 1);
    return is_zero ? -1 : parity ^ known;
  };
  const int densities = static_cast<int>(of_densities.size());
  const int values = static_cast<int>(of_values.size());
  std::ranges::fill(of_densities, -1);
  std::ranges::fill(of_values, -1);
  for (int& seed : of_densities) {
    if (seed >= 0) continue;
    seed = 0;
    for (int entry = 0; entry < densities * densities * values; ++entry) {
      const int a = entry % values;
      const int b = entry / values % densities;
      if (of_values[a] < 0 && of_densities[b] >= 0) of_values[a] = passes(a, b, of_densities[b]);
      if (of_values[a] >= 0 && of_densities[b] < 0) of_densities[b] = passes(a, b, of_values[a]);
    }
  }
  for (int& parity : of_values) parity = std::max(parity, 0);
  for (int entry = 0; entry < densities * values; ++entry) {
    const auto [b, a] = std::div(entry, values);
    if (!probes.has_parity(a, b, of_values[a] ^ of_densities[b])) return false;
  }
  return true;
}

std::optional<std::vector<int>> match_values(const Probes& probes, const std::vector<int>& densities,
                                             int values) {
  std::vector<int> places;
  for (int a = 0; a < values; ++a) {
    const auto fits = [&](int other) {
      for (int b = 0; b < std::ssize(densities); ++b) {
        if (!probes.turns_into(a, b, other, densities[b])) return false;
      }
      return std::ranges::count(places, other) == 0;
    };
    int other = 0;
    while (other < values && !fits(other)) ++other;
    if (other == values) return std::nullopt;
    places.push_back(other);
  }
  return places;
}

Action no_action(int size) {
  Action action{std::vector<int>(size), std::vector<int>(size)};
  std::iota(action.turned.begin(), action.turned.end(), 0);
  return action;
}

}  // namespace

Symmetry::Symmetry(KernelSampler sampler, bool may_have_any)
    : densities(no_action(sampler.densities())), values(no_action(sampler.values())) {
  if (!may_have_any) return;
  const Probes probes(sampler);
  mirrors = find_parities(probes, densities.parities, values.parities);
  if (!mirrors) return;
  // The densities are scalars, or the first three are a vector.
  std::vector<int> places = densities.turned;
  auto found = match_values(probes, places, sampler.values());
  if (!found && places.size() >= 3) {
    std::rotate(places.begin(), places.begin() + 1, places.begin() + 3);
    found = match_values(probes, places, sampler.values());
  }
  if (!found) return;
  turns = true;
  densities.turned = places;
  values.turned = *found;
}

Action Symmetry::on_leaf(const Action& components, const Basis& basis) const {
  Action action;
  for (Index c = 0; c < components.size(); ++c) {
    for (const Basis::Term& term : basis.terms()) {
      action.parities.push_back(
          mirrors ? components.parities[c] ^ (term[0] % 2 + term[1] % 2 * 2 + term[2] % 2 * 4) : 0);
      action.turned.push_back(
          static_cast<int>(components.turned[c] * basis.size() + basis.index_of(turned(term))));
    }
  }
  return action;
}

Action Symmetry::on_surface(const Action& components, const Surface& surface) const {
  const auto place_of = [&](Index orbit) {
    const double* x = surface.inner() + surface.point_of(orbit, 0);
    return Vec3{x[0], x[surface.points()], x[2 * surface.points()]};
  };
  std::map<Vec3, Index> orbits;
  for (Index orbit = 0; orbit < surface.orbits(); ++orbit) orbits[place_of(orbit)] = orbit;
  const auto entry_of = [&](int component, int parity, Index orbit) {
    const auto [copy, c] = std::div(component, surface.components());
    return static_cast<int>(copy * surface.size() +
                            ((parity ^ surface.parity(c)) * surface.components() + c) * surface.orbits() +
                            orbit);
  };
  Action action = no_action(static_cast<int>(8 * surface.orbits() * components.size()));
  for (int c = 0; c < components.size(); ++c) {
    for (int parity = 0; parity < 8; ++parity) {
      for (Index orbit = 0; orbit < surface.orbits(); ++orbit) {
        const int entry = entry_of(c, parity, orbit);
        action.parities[entry] = mirrors ? components.parities[c] ^ parity : 0;
        action.turned[entry] = entry_of(components.turned[c], (parity << 1 | parity >> 2) & 7,
                                        orbits.at(turned(place_of(orbit))));
      }
    }
  }
  return action;
}

}  // namespace starfmm::core
