// A number type that writes down what is done to it. Running a formula on it yields the formula's device
// code.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <span>
#include <string>
#include <type_traits>

#include "starfmm/export.hpp"
#include "starfmm/separation.hpp"

namespace starfmm::detail {

/// Straight-line C statements, in the subset that CUDA and OpenCL share. See core/device/kernels/pairs.cl.
struct DeviceFormula {
  std::string code;  ///< empty if the formula has none
  /// Inverse lengths. The code leaves them open, so that one compilation serves all their values.
  std::array<double, 2> rates{};
  std::string softened_code;  ///< for a pair within its softening radius, if the formula has one
  /// What the code looks up, if anything. It lives as long as the formula.
  std::span<const std::byte> table;
};

/// It exists only within `trace`.
class STARFMM_API Trace {
 public:
  Trace(double constant = 0);

  /// The unit of the separation, and its inverse.
  static Trace length();
  static Trace inverse_length();
  /// One of DeviceFormula::rates times the length, and at most 1e12.
  static Trace rate(int index, double value);
  /// One of the functions of a table, as in core/device/kernels/table.cl.
  static Trace look_up(std::span<const std::byte> table, int function, int functions, const Trace& at);

  friend Trace operator+(const Trace& a, const Trace& b) { return combine(a, '+', b); }
  friend Trace operator-(const Trace& a, const Trace& b) { return combine(a, '-', b); }
  friend Trace operator*(const Trace& a, const Trace& b) { return combine(a, '*', b); }
  friend Trace operator/(const Trace& a, const Trace& b) { return combine(a, '/', b); }
  friend Trace operator-(const Trace& a) { return combine(0, '-', a); }
  Trace& operator+=(const Trace& b) { return *this = *this + b; }
  Trace& operator-=(const Trace& b) { return *this = *this - b; }
  Trace& operator*=(const Trace& b) { return *this = *this * b; }
  Trace& operator/=(const Trace& b) { return *this = *this / b; }

  friend Trace exp(const Trace& a) { return call("exp", a); }
  friend Trace log(const Trace& a) { return call("log", a); }
  friend Trace sqrt(const Trace& a) { return call("sqrt", a); }
  friend Trace inverse_root(const Trace& a) { return call("rsqrt", a); }
  friend Trace sin(const Trace& a) { return call("sin", a); }
  friend Trace cos(const Trace& a) { return call("cos", a); }

  friend Trace max(const Trace& a, const Trace& b) { return choose(a, b, b, a); }
  friend Trace if_less(const Trace& a, const Trace& b, const Trace& then, const Trace& otherwise) {
    return choose(a, b, then, otherwise);
  }

  using Body = std::function<void(const Separation<Trace>& r, const Trace* density, Trace* value)>;
  static DeviceFormula trace(int densities, int values, const Body& formula);
  using SoftenedBody =
      std::function<void(const Separation<Trace>& r, const Trace* density, Trace* value, const Trace& ratio)>;
  static DeviceFormula trace(int densities, int values, const Body& formula, const SoftenedBody& softened);

 private:
  explicit Trace(std::string text) : text_(std::move(text)) {}
  static Trace combine(const Trace& a, char operation, const Trace& b);
  static Trace call(const char* function, const Trace& a);
  static Trace choose(const Trace& a, const Trace& b, const Trace& then, const Trace& otherwise);

  std::string text_;  ///< a constant, or the name of a variable
};

template <class Real>
struct Dual;

template <class Real>
concept Traced = std::is_same_v<Real, Trace> || std::is_same_v<Real, Dual<Trace>> ||
    std::is_same_v<Real, Dual<Dual<Trace>>>;

/// How a formula that has `in_units_of` reads an inverse length of its own.
template <class Real>
auto rate([[maybe_unused]] int index, double value) {
  if constexpr (Traced<Real>) {
    return Trace::rate(index, value);
  } else {
    return value;
  }
}

}  // namespace starfmm::detail
