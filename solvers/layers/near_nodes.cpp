#include "solvers/layers/near_nodes.hpp"

#include "core/kernels/helmholtz.hpp"

namespace starfmm::solvers {
namespace {

using detail::unroll;

STARFMM_BEGIN_INLINE

/// For a shape of core/kernels/radial.hpp.
template <class Shape>
struct ScalarLayers {
  static constexpr int numbers = Shape::parts;
  Shape shape;

  template <class V>
  void operator()(const LayerSum& sum, const Separation<V>& r, const V& source_side, const V& target_side,
                  double alignment, V* entry) const {
    const Layers& layers = sum.layers;
    const auto profile = shape.profile(r);
    const auto number = [](std::complex<double> factor) {
      if constexpr (numbers == 2) {
        return core::Complex<V>{factor.real(), factor.imag()};
      } else {
        return V(factor.real());
      }
    };
    const auto slopes = number(layers.double_layer) * source_side + number(-layers.adjoint) * target_side +
                        number(layers.hypersingular * alignment);
    const auto total = number(layers.single) * profile.g + slopes * profile.g1 +
                       number(-layers.hypersingular) * profile.g2 * (source_side * target_side);
    if constexpr (numbers == 2) {
      entry[0] = total.re;
      entry[1] = total.im;
    } else {
      entry[0] = total;
    }
  }
};

/// The matrix is symmetric, so this gives the entries of a Hessian.
struct StokesLayers {
  static constexpr int numbers = 6;

  template <class V>
  void operator()(const LayerSum& sum, const Separation<V>& r, const V& source_side, const V& target_side,
                  double /*alignment*/, V* entry) const {
    const Layers& layers = sum.layers;
    const V square = r.inverse * r.inverse;
    const V plain = r.inverse * (layers.single.real() / (2 * sum.viscosity));
    const V sides = source_side * layers.double_layer.real() - target_side * layers.adjoint.real();
    const V radial = square * (plain + 3 * sides * square * r.inverse);
    const V at[3] = {r.x, r.y, r.z};
    unroll<6>([&](int n) {
      const auto [i, j] = detail::hessian_axes(n);
      entry[n] = i == j ? radial * at[i] * at[j] + plain : radial * at[i] * at[j];
    });
  }
};

struct NodeSums {
  template <class Set, int Shapes, class Formula>
  void run(const Formula& formula) const {
    using V = detail::Pack<double, Set>;
    constexpr int numbers = Formula::numbers;
    V sums[Shapes][numbers];
    unroll<Shapes * numbers>([&](int n) { sums[n / numbers][n % numbers] = 0; });
    const double alignment = dot(normal, target_normal);
    for (const NearNodes::Block& block : blocks) {
      for (std::size_t lane = 0; lane < NearNodes::lanes; lane += V::lanes) {
        Separation<V> r{
            V::load(block.r[0] + lane), V::load(block.r[1] + lane), V::load(block.r[2] + lane), {}, {}};
        r.squared = r.x * r.x + r.y * r.y + r.z * r.z;
        r.inverse = 1 / sqrt(r.squared);
        const auto side = [&](const Vec3& of) { return r.x * of[0] + r.y * of[1] + r.z * of[2]; };
        V entry[numbers];
        formula(sum, r, side(normal), side(target_normal), alignment, entry + 0);
        unroll<Shapes>([&](int k) {
          V weight = V::load(block.weights + lane);
          if constexpr (Shapes > 1) weight *= V::load(block.shares[k] + lane);
          unroll<numbers>([&](int n) { sums[k][n] += weight * entry[n]; });
        });
      }
    }
    unroll<Shapes * numbers>([&](int n) {
      const double total = core::radial_factor * lane_sum(sums[n / numbers][n % numbers]);
      LayerEntry& entry = entries[n / numbers];
      const auto [i, j] = numbers == 6 ? detail::hessian_axes(n % numbers) : std::array{0, n % numbers};
      entry[3 * i + j] += total;
      if (numbers == 6 && i != j) entry[3 * j + i] += total;
    });
  }

  template <class Formula>
  void run(detail::Isa isa, const Formula& formula) const {
    detail::run_on(isa,
                   [&]<class Set>(Set) { sum.layers.linear ? run<Set, 3>(formula) : run<Set, 1>(formula); });
  }

  std::span<const NearNodes::Block> blocks;
  const LayerSum& sum;
  const Vec3& normal;
  const Vec3& target_normal;
  std::array<LayerEntry, 3>& entries;
};

STARFMM_END_INLINE

}  // namespace

void NearNodes::start_block() {
  if (used_ == blocks_.size()) blocks_.emplace_back();
  last_ = &blocks_[used_++];
  lane_ = 0;
}

void NearNodes::integrate(detail::Isa isa, const LayerSum& sum, const Vec3& normal, const Vec3& target_normal,
                          std::array<LayerEntry, 3>& entries) {
  if (used_ == 0) return;
  const Vec3 first{blocks_[0].r[0][0], blocks_[0].r[1][0], blocks_[0].r[2][0]};
  while (lane_ < lanes) add(first, {}, 0);
  const NodeSums sums{std::span(blocks_).first(used_), sum, normal, target_normal, entries};
  if (sum.width == 3) return sums.run(isa, StokesLayers{});
  if (sum.width == 2)
    return sums.run(isa, ScalarLayers<core::Wave<true>>{{-sum.decay.imag(), sum.decay.real()}});
  if (sum.decay != 0.0) return sums.run(isa, ScalarLayers<core::Screened>{{sum.decay.real()}});
  sums.run(isa, ScalarLayers<core::Unscreened>{});
}

}  // namespace starfmm::solvers
