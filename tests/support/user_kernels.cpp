#include "tests/support/user_kernels.hpp"

#include <numbers>

#include "starfmm/formula.hpp"
#include "tests/support/jet.hpp"

namespace starfmm::test {
namespace {

struct DistortedFormula : Distorted {
  static constexpr int densities = 1;
  static constexpr int values = 1;
  static constexpr bool device = true;

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* u) const {
    const Real s = sqrt(r.x * r.x + yy * r.y * r.y + zz * r.z * r.z + xy * r.x * r.y);
    u[0] += size * q[0] * exp(-(power - 1) * log(s) - decay * s) * (cos(waves * s) + sin(waves * s)) / s;
  }
};

struct SmoothFormula : Smooth {
  static constexpr int densities = 1;
  static constexpr int values = 1;

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* u) const {
    if (softened != 0) u[0] += softened * q[0] / sqrt(r.squared + softening * softening);
    if (spline != 0) u[0] += spline / 2 * q[0] * r.squared * log(r.squared);
    if (linear != 0) u[0] += linear * q[0] * r.squared * r.inverse;
  }
};

struct Field {
  static constexpr int densities = 1;
  static constexpr int values = 3;
  static constexpr bool batched = true;

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* u) const {
    const Real size = q[0] * r.inverse * r.inverse * r.inverse;
    u[0] += size * r.x;
    u[1] += size * r.y;
    u[2] += size * r.z;
  }
};

struct Ball {
  static constexpr int densities = 1;
  static constexpr int values = 1;
  static constexpr bool finite = true;
  static constexpr bool attributes = true;
  static constexpr bool device = true;
  double radius = 1;

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* q, Real* u) const {
    const Real inside = (1.5 - r.squared * (0.5 / (radius * radius))) * (1 / radius);
    u[0] += q[0] * (1 + r.target_attribute) * exp(r.source_attribute) *
            select(r.squared < radius * radius, inside, r.inverse);
  }
};

}  // namespace

Kernel ball_kernel(double radius) { return make_kernel(Ball{radius}); }

Numbers ball_sum(double radius, const Problem& problem, const Numbers& attributes) {
  const Numbers& x = problem.sources;
  Numbers sums(attributes.size());
  for (std::size_t i = 0; i < sums.size(); ++i) {
    for (std::size_t j = 0; j < sums.size(); ++j) {
      const double r =
          std::hypot(x[3 * i] - x[3 * j], x[3 * i + 1] - x[3 * j + 1], x[3 * i + 2] - x[3 * j + 2]);
      sums[i] += problem.densities[j] * (1 + attributes[i]) * std::exp(attributes[j]) *
                 (r < radius ? (3 * radius * radius - r * r) / (2 * radius * radius * radius) : 1 / r);
    }
  }
  return sums;
}

std::vector<KernelCase> interpolated_cases(double length) {
  const auto squared = [](const JetVector& r) { return r[0] * r[0] + r[1] * r[1] + r[2] * r[2]; };
  const auto exponential = [=](const JetVector& r, const double* q) {
    return std::array<Jet, 4>{squared(r).value == 0 ? q[0] : exp(length_of(r) * (-1 / length)) * q[0]};
  };
  const auto gaussian = [=](const JetVector& r, const double* q) {
    return std::array<Jet, 4>{exp(squared(r) * (-1 / (length * length))) * q[0]};
  };
  const auto blob = [=](const JetVector& r, const double* f) {
    const Jet root = inverse(sqrt(squared(r) + length * length));
    std::array<Jet, 4> u;
    for (int a = 0; a < 3; ++a)
      u[a] = ((squared(r) + 2 * length * length) * f[a] + dot(r, f) * r[a]) * root * root * root *
             (0.125 / std::numbers::pi);
    return u;
  };
  std::vector<KernelCase> cases{
      {"formula", RadialFormula{"exp(-r/" + std::to_string(length) + ")"}, reference_of(1, 1, exponential)},
      {"gaussian", RadialBasis{RadialBasis::Function::gaussian, length}, reference_of(1, 1, gaussian)},
      {"blob", Stokes{.blob = length}, reference_of(3, 3, blob)}};
  for (KernelCase& each : cases) each.reference.sees_own_images = true;
  return cases;
}

KernelCase distorted_kernel(const Distorted& shape) {
  const auto formula = [shape](const JetVector& r, const double* q) {
    const Jet s =
        sqrt(r[0] * r[0] + r[1] * r[1] * shape.yy + r[2] * r[2] * shape.zz + r[0] * r[1] * shape.xy);
    const auto [cosine, sine] = turn(s * shape.waves);
    Jet value = exp(s * -shape.decay) * (cosine + sine) * shape.size * q[0];
    for (int n = 0; n < shape.power; ++n) value = value * inverse(s);
    return std::array<Jet, 4>{value};
  };
  return {"distorted", make_kernel(DistortedFormula{shape}), reference_of(1, 1, formula)};
}

KernelCase smooth_kernel(const Smooth& shape) {
  const auto formula = [shape](const JetVector& r, const double* q) {
    const Jet distance = length_of(r);
    const Jet squared = distance * distance;
    Jet value = inverse(sqrt(squared + Jet(shape.softening * shape.softening))) * shape.softened +
                distance * shape.linear;
    if (shape.spline != 0)
      value = value + squared * distance.then(std::log(distance.value), 1 / distance.value) * shape.spline;
    return std::array<Jet, 4>{value * q[0]};
  };
  return {"smooth", make_kernel(SmoothFormula{shape}), reference_of(1, 1, formula)};
}

KernelCase field_kernel() {
  const auto formula = [](const JetVector& r, const double* q) {
    const Jet reciprocal = inverse(length_of(r));
    const Jet size = reciprocal * reciprocal * reciprocal * q[0];
    return std::array<Jet, 4>{size * r[0], size * r[1], size * r[2]};
  };
  return {"field", make_kernel(Field{}), reference_of(1, 3, formula)};
}

}  // namespace starfmm::test
