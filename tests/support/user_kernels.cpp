#include "tests/support/user_kernels.hpp"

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

}  // namespace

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
