// Derives a kernel's roles from the one formula that a user writes.
#pragma once

#include <algorithm>
#include <functional>

#include "starfmm/detail/comparison.hpp"
#include "starfmm/detail/dual.hpp"
#include "starfmm/detail/formula_interaction.hpp"
#include "starfmm/detail/kernel_model.hpp"

namespace starfmm::detail {

template <Traced Real>
Real constant(const Trace& number) {
  if constexpr (std::is_same_v<Real, Trace>) {
    return number;
  } else {
    return {constant<decltype(Real::value)>(number), 0, 0, 0};
  }
}

/// What a user's formula may say of itself.
template <class Formula>
concept SaysFinite = Formula::finite;
template <class Formula>
concept SaysAttributes = Formula::attributes;

STARFMM_BEGIN_INLINE

/// The formula in units of a length. A homogeneous one is the same in any, and keeps its own.
template <class Formula>
struct InUnits {
  static constexpr int densities = Formula::densities;
  static constexpr int values = Formula::values;
  static constexpr bool reads_attributes = SaysAttributes<Formula>;
  Formula formula;
  bool homogeneous = false;
  double length = 1;
  double inverse_length = 1;

  [[nodiscard]] InUnits in_units_of(double unit) const {
    return homogeneous ? *this : InUnits{formula, false, unit, 1 / unit};
  }
  [[nodiscard]] static PairTraits traits() {
    return {SaysFinite<Formula> ? Coincident::all : Coincident::none, SaysFinite<Formula> ? 1.0 : 0.0, true};
  }

  template <class Real>
  STARFMM_INLINE_CALLEES void operator()(const Separation<Real>& r, const Real* density, Real* value) const {
    const auto scaled = [&](const auto& unit, const auto& inverse_unit) {
      return Separation<Real>{r.x * unit,
                              r.y * unit,
                              r.z * unit,
                              r.squared * (unit * unit),
                              r.inverse * inverse_unit,
                              r.target_attribute,
                              r.source_attribute};
    };
    if constexpr (Traced<Real>) {
      formula(
          homogeneous ? r : scaled(constant<Real>(Trace::length()), constant<Real>(Trace::inverse_length())),
          density, value);
    } else {
      formula(scaled(length, inverse_length), density, value);
    }
  }
};

/// The formula with further densities that do nothing, and further values that stay zero.
template <class Formula, int Densities, int Values>
struct Padded : Formula {
  static constexpr int densities = Densities;
  static constexpr int values = Values;

  [[nodiscard]] Padded in_units_of(double unit) const { return {Formula::in_units_of(unit)}; }
};

/// The values, then the derivatives of each.
template <class Formula>
struct WithGradient {
  static constexpr int densities = Formula::densities;
  static constexpr int values = 4 * Formula::values;
  static constexpr bool reads_attributes = Formula::reads_attributes;
  Formula formula;

  [[nodiscard]] static PairTraits traits() { return Formula::traits(); }
  [[nodiscard]] WithGradient in_units_of(double unit) const { return {formula.in_units_of(unit)}; }

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* density, Real* value) const {
    using D = Dual<Real>;
    constexpr int count = Formula::values;
    const Real slope = -(r.inverse * r.inverse * r.inverse);
    const Separation<D> moving{{r.x, 1, 0, 0},
                               {r.y, 0, 1, 0},
                               {r.z, 0, 0, 1},
                               {r.squared, 2 * r.x, 2 * r.y, 2 * r.z},
                               {r.inverse, slope * r.x, slope * r.y, slope * r.z},
                               {r.target_attribute, 0, 0, 0},
                               {r.source_attribute, 0, 0, 0}};
    D fixed[densities];
    D sum[count];
    Real* slopes = value + count;
    unroll<densities>([&](int b) { fixed[b] = {density[b], 0, 0, 0}; });
    unroll<count>([&](int a) { sum[a] = {value[a], slopes[3 * a], slopes[3 * a + 1], slopes[3 * a + 2]}; });
    formula(moving, fixed, sum);
    unroll<count>([&](int a) {
      value[a] = sum[a].value;
      slopes[3 * a] = sum[a].x;
      slopes[3 * a + 1] = sum[a].y;
      slopes[3 * a + 2] = sum[a].z;
    });
  }
};

/// The gradient of the gradient. The compiler drops the terms that are there twice.
template <class Formula>
struct WithHessian {
  static constexpr int densities = Formula::densities;
  static constexpr int values = 10 * Formula::values;
  static constexpr bool reads_attributes = Formula::reads_attributes;
  WithGradient<WithGradient<Formula>> twice;

  [[nodiscard]] static PairTraits traits() { return Formula::traits(); }
  [[nodiscard]] WithHessian in_units_of(double unit) const { return {twice.in_units_of(unit)}; }

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* density, Real* value) const {
    constexpr int count = Formula::values;
    Real all[16 * count];
    unroll<16 * count>([&](int n) { all[n] = -0.0; });  // the one zero that a compiler may drop from a sum
    twice(r, density, all + 0);
    unroll<4 * count>([&](int n) { value[n] += all[n]; });
    unroll<6 * count>([&](int n) {
      const auto [i, j] = hessian_axes(n % 6);
      value[4 * count + n] += all[7 * count + 9 * (n / 6) + 3 * i + j];
    });
  }
};

STARFMM_END_INLINE

/// Makes the interactions of a formula, once the library has found how it scales.
struct UserInteractions {
  struct Role {
    bool pad_densities = false;  ///< to the size of a square kernel
    bool pad_values = false;
    int derivatives = 0;  ///< as in ResultShape
  };
  int densities = 1;
  int values = 1;
  std::function<std::shared_ptr<const Interaction>(Role role, bool homogeneous, const Scaling& scaling)> make;
  /// Those of the formula's parameters. Empty if they do not tell it from others of its type.
  std::string bytes;
};

template <class Formula>
struct UserFormula : UserInteractions {
  explicit UserFormula(const Formula& formula)
      : UserInteractions{Formula::densities, Formula::values,
                         [formula](Role role, bool homogeneous, const Scaling& scaling) {
                           return make_role({formula, homogeneous}, role, scaling);
                         }} {
    if constexpr (std::is_empty_v<Formula>) {
      bytes = "none";
    } else if constexpr (std::is_trivially_copyable_v<Formula>) {
      bytes.assign(reinterpret_cast<const char*>(&formula), sizeof(Formula));
    }
  }

 private:
  static constexpr int size = std::max(Formula::densities, Formula::values);

  static constexpr int batch() {
    if constexpr (requires { Formula::batched; }) return Formula::batched ? batched_sets : 1;
    return 1;
  }

  static constexpr bool device() {
    if constexpr (requires { Formula::device; }) return Formula::device;
    return false;
  }

  template <int Densities, int Values>
  using Sized = Padded<InUnits<Formula>, Densities, Values>;

  template <int Densities>
  static std::shared_ptr<const Interaction> with_densities(const InUnits<Formula>& formula, Role role,
                                                           const Scaling& scaling) {
    using Plain = Sized<Densities, Formula::values>;
    constexpr bool direct = Densities == Formula::densities;
    if (role.derivatives > 1) {
      // Every kernel pays for compiling these loops, and few use them.
      return make_interaction<LoopVariants{.mutual = direct, .device = device(), .single = false}>(
          WithHessian<Plain>{{{{formula}}}}, scaling);
    }
    if (role.derivatives > 0) {
      return make_interaction<LoopVariants{.mutual = direct, .device = device()}>(
          WithGradient<Plain>{{formula}}, scaling);
    }
    if constexpr (Formula::values < size) {
      if (role.pad_values)
        return make_interaction<LoopVariants{.device = device()}>(Sized<Densities, size>{formula}, scaling);
    }
    return make_interaction<LoopVariants{.mutual = direct, .batch = batch(), .device = device()}>(
        Plain{formula}, scaling);
  }

  static std::shared_ptr<const Interaction> make_role(const InUnits<Formula>& formula, Role role,
                                                      const Scaling& scaling) {
    return role.pad_densities ? with_densities<size>(formula, role, scaling)
                              : with_densities<Formula::densities>(formula, role, scaling);
  }
};

STARFMM_API std::shared_ptr<const KernelDefinition> define_user_kernel(const UserInteractions& interactions,
                                                                       const char* type_name);

}  // namespace starfmm::detail
