// Every kernel, written out again from its documented formula in long double.
#pragma once

#include <complex>

#include "tests/support/problems.hpp"

namespace starfmm::test {

Reference yukawa_reference(double lambda, bool dipoles = false);
Reference helmholtz_reference(std::complex<double> k, bool dipoles = false);
Reference stokes_reference(double viscosity, bool pressure = false, bool stresslets = false);
Reference biot_savart_reference();

/// A kernel with the options and the reference that go with it.
/// The same, without the pairs that are no farther apart than this.
Reference beyond(double min_distance, Reference kernel);

struct KernelCase {
  std::string name;
  Kernel kernel;
  Reference reference;
  bool dipoles = false;
  /// The documented floors, in digits, without and with gradients.
  std::array<int, 2> floors{12, 12};
};

/// Each built-in kernel with each kind of source, for points that span about `length`.
std::vector<KernelCase> kernel_cases(double length = 1);
KernelCase kernel_case(const std::string& name, double length = 1);

}  // namespace starfmm::test
