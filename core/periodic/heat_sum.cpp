#include "core/periodic/heat_sum.hpp"

#include <cmath>
#include <numbers>

#include "core/periodic/lattice.hpp"

namespace starfmm::core {
namespace {

using std::numbers::pi;
constexpr double period = Lattice::period;
/// Before this time a sum over images converges quickly, and after it a Fourier series.
constexpr double late = 1;

double heat(double x, double t, int derivative) {
  const double plain = std::exp(-x * x / (4 * t)) / std::sqrt(4 * pi * t);
  const double slope = -x / (2 * t);
  return plain * (derivative == 0 ? 1 : derivative == 1 ? slope : slope * slope - 1 / (2 * t));
}

/// One axis's factor. Each part is computed without cancellation, at the times when it is used.
struct Factor {
  Factor(bool periodic, double x, double t, int derivative) : near(heat(x, t, derivative)) {
    if (!periodic) {
      all = near;
      const double rise = heat(0, t, 0) * std::expm1(-x * x / (4 * t));
      change = derivative == 0   ? rise
               : derivative == 1 ? all
                                 : (heat(x, t, 0) * x * x / (2 * t) - rise) / (2 * t);
      return;
    }
    const auto pair = [&](int n) {
      return heat(x + n * period, t, derivative) + heat(x - n * period, t, derivative);
    };
    near += pair(1);
    if (t < late) {
      for (int n = 9; n >= 2; --n) far += pair(n);
      all = near + far;
      return;
    }
    all = derivative == 0 ? 1 / period : 0;
    for (int n = 1; n <= 2; ++n) {
      const double k = 2 * pi * n / period;
      const double size =
          2 / period * std::exp(-k * k * t) * (derivative == 0 ? 1 : -std::pow(k, derivative));
      all += size * (derivative == 1 ? std::sin(k * x) : std::cos(k * x));
      change += size * (derivative == 1 ? std::sin(k * x) : -2 * std::pow(std::sin(k * x / 2), 2));
    }
  }

  double near;  ///< of the cell and the images that touch it
  double far = 0;
  double all = 0;
  double change = 0;  ///< all(x) - all(0)
};

struct HeatProduct {
  const Factor &x, &y, &z;

  [[nodiscard]] double near() const { return x.near * y.near * z.near; }
  [[nodiscard]] double all() const { return x.all * y.all * z.all; }
  [[nodiscard]] double far() const {
    return x.far * y.all * z.all + x.near * (y.far * z.all + y.near * z.far);
  }
  [[nodiscard]] double change_from(const HeatProduct& origin) const {
    return x.change * y.all * z.all + origin.x.all * (y.change * z.all + origin.y.all * z.change);
  }
};

/// Calls body(t, weight) for nodes from `first` until screening or `last` ends the integral.
template <class Body>
void for_nodes(double screening, Derivatives derivatives, double first, double last, const Body& body) {
  const double step = 0.2 / std::sqrt(1 + screening);
  const bool times_t = derivatives[0] + derivatives[1] + derivatives[2] == 2;
  for (int n = static_cast<int>(std::log(first) / step) - 1;; ++n) {
    const double t = std::exp(n * step);
    const double decay = screening * t * screening;
    if (t > last || decay > 50 + 4 * screening) return;
    body(t, step * t * std::exp(-decay) * (times_t ? t : 1));
  }
}

}  // namespace

double far_images_at_origin(int axes, double screening, Derivatives derivatives) {
  const double zero_mode =
      screening == 0 && derivatives == Derivatives{} ? 1 / (period * period * period) : 0;
  double sum = 0;
  for_nodes(screening, derivatives, 1e-20, screening == 0 ? 1e38 : 1e300, [&](double t, double weight) {
    const auto factor = [&](int axis) { return Factor(axis < axes, 0, t, derivatives[axis]); };
    const std::array factors{factor(0), factor(1), factor(2)};
    const HeatProduct product{factors[0], factors[1], factors[2]};
    sum += weight * (t < late ? product.far() - zero_mode : (product.all() - zero_mode) - product.near());
  });
  return sum;
}

std::vector<double> far_images_on_grid(int axes, double screening, Derivatives derivatives, int count,
                                       double step, const Workers& workers) {
  struct Node {
    bool early;
    double weight;
    std::array<std::vector<Factor>, 3> factors;
  };
  std::vector<Node> nodes;
  for_nodes(screening, derivatives, 0.4 / (45 + 4 * screening), 1e38, [&](double t, double weight) {
    Node& node = nodes.emplace_back(Node{t < late, weight});
    for (int axis = 0; axis < 3; ++axis) {
      for (int n = 0; n < count; ++n)
        node.factors[axis].emplace_back(axis < axes, n * step, t, derivatives[axis]);
    }
  });

  const Index plane = Index{count} * count;
  std::vector<double> sums(count * plane);
  workers.for_each(count, [&](Index i) {
    // The late nodes' terms are the smallest, so they go first.
    for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) {
      const auto& [x, y, z] = node->factors;
      const HeatProduct origin{x[0], y[0], z[0]};
      for (Index j = 0; j < count; ++j) {
        for (Index k = 0; k < count; ++k) {
          const HeatProduct product{x[i], y[j], z[k]};
          sums[i * plane + j * count + k] +=
              node->weight * (node->early ? product.far() - origin.far()
                                          : product.change_from(origin) - (product.near() - origin.near()));
        }
      }
    }
  });
  return sums;
}

}  // namespace starfmm::core
