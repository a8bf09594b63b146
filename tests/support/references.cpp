#include "tests/support/references.hpp"

#include <algorithm>
#include <numbers>

#include "tests/support/jet.hpp"

namespace starfmm::test {
namespace {

constexpr long double quarter = 1 / (4 * std::numbers::pi_v<long double>);
using Values = std::array<Jet, 4>;

}  // namespace

Reference yukawa_reference(double lambda, bool dipoles) {
  return reference_of(dipoles ? 4 : 1, 1, [=](const JetVector& r, const double* q) {
    const Jet distance = length_of(r);
    const Jet reciprocal = inverse(distance);
    const Jet green = (lambda == 0 ? reciprocal : exp(distance * -lambda) * reciprocal) * quarter;
    if (!dipoles) return Values{green * q[0]};
    return Values{green * (Jet(q[0]) + dot(r, q + 1) * (reciprocal + Jet(lambda)) * reciprocal)};
  });
}

Reference helmholtz_reference(std::complex<double> k, bool dipoles) {
  return reference_of(dipoles ? 8 : 2, 2, [=](const JetVector& r, const double* q) {
    const Jet distance = length_of(r);
    const Jet reciprocal = inverse(distance);
    const Jet size = exp(distance * -k.imag()) * reciprocal * quarter;
    const auto [cosine, sine] = turn(distance * k.real());
    Jet re = q[0];
    Jet im = q[1];
    if (dipoles) {  // d.r (1 / r - i k) / r
      const Jet along_re = dot(r, q + 2) * reciprocal;
      const Jet along_im = dot(r, q + 5) * reciprocal;
      re = re + along_re * (reciprocal + Jet(k.imag())) + along_im * k.real();
      im = im + along_im * (reciprocal + Jet(k.imag())) - along_re * k.real();
    }
    return Values{size * (re * cosine - im * sine), size * (re * sine + im * cosine)};
  });
}

Reference stokes_reference(double viscosity, bool pressure, bool stresslets) {
  Reference reference =
      reference_of(stresslets ? 12 : 3, pressure ? 4 : 3, [=](const JetVector& r, const double* f) {
        const Jet reciprocal = inverse(length_of(r));
        const Jet cube = reciprocal * reciprocal * reciprocal;
        const Jet normal = dot(r, f) * cube;
        Jet strain;
        Values u;
        u[3] = normal * quarter;
        if (stresslets) {
          strain = (r[0] * dot(r, f + 3) + r[1] * dot(r, f + 6) + r[2] * dot(r, f + 9)) * cube * reciprocal *
                   reciprocal * 3;
          u[3] = u[3] + (strain - cube * (0.0L + f[3] + f[7] + f[11])) * (2 * viscosity * quarter);
        }
        for (int i = 0; i < 3; ++i)
          u[i] = (reciprocal * f[i] + normal * r[i]) * (quarter / 2 / viscosity) + strain * r[i] * quarter;
        return u;
      });
  reference.last_is_pressure = pressure;
  return reference;
}

Reference biot_savart_reference() {
  return reference_of(3, 3, [](const JetVector& r, const double* w) {
    const Jet reciprocal = inverse(length_of(r));
    const Jet size = reciprocal * reciprocal * reciprocal * quarter;
    return Values{(r[2] * w[1] - r[1] * w[2]) * size, (r[0] * w[2] - r[2] * w[0]) * size,
                  (r[1] * w[0] - r[0] * w[1]) * size};
  });
}

Reference beyond(double min_distance, Reference kernel) {
  kernel.add = [min_distance, add = kernel.add](const Vector& r, const double* density, long double* sum) {
    if (std::hypot(r[0], r[1], r[2]) > min_distance) add(r, density, sum);
  };
  return kernel;
}

std::vector<KernelCase> kernel_cases(double length) {
  const double lambda = 3 / length;
  const double real = 9 / length;
  const std::complex<double> damped(-7 / length, 1.5 / length);
  return {{"laplace_dipoles", Laplace{}, yukawa_reference(0, true), true, {12, 11}},
          {"yukawa", Yukawa{lambda}, yukawa_reference(lambda)},
          {"yukawa_dipoles", Yukawa{lambda}, yukawa_reference(lambda, true), true, {12, 11}},
          {"helmholtz", Helmholtz{real}, helmholtz_reference(real)},
          {"helmholtz_damped", Helmholtz{damped}, helmholtz_reference(damped)},
          {"helmholtz_dipoles", Helmholtz{real}, helmholtz_reference(real, true), true, {12, 11}},
          {"stokes", Stokes{0.7}, stokes_reference(0.7), false, {12, 11}},
          {"stokes_pressure", Stokes{0.7, true}, stokes_reference(0.7, true), false, {11, 10}},
          {"stresslets", Stokes{0.7}, stokes_reference(0.7, false, true), true, {11, 10}},
          {"stresslets_pressure", Stokes{0.7, true}, stokes_reference(0.7, true, true), true, {10, 9}},
          {"biot_savart", BiotSavart{}, biot_savart_reference(), false, {12, 10}}};
}

KernelCase kernel_case(const std::string& name, double length) {
  const std::vector<KernelCase> cases = kernel_cases(length);
  return cases.at(std::ranges::find(cases, name, &KernelCase::name) - cases.begin());
}

}  // namespace starfmm::test
