#include "starfmm/detail/trace.hpp"

#include <cmath>
#include <map>
#include <vector>

#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::detail {
namespace {

struct Tape {
  /// The variable that holds `expression`. An expression is written down once.
  std::string name_of(const std::string& expression) {
    const auto [place, is_new] = names.try_emplace(expression, "t" + std::to_string(names.size()));
    if (is_new) formula.code += "  const number " + place->second + " = " + expression + ";\n";
    return place->second;
  }

  DeviceFormula formula;
  std::map<std::string, std::string> names;
};

thread_local Tape tape;

constexpr const char* zero = "(number)0";
constexpr const char* one = "(number)1";

std::string constant_text(double constant) {
  if (constant == 0) return zero;
  if (constant == 1) return one;
  if (!std::isfinite(constant))
    throw InputError("the kernel's formula holds the constant " + core::text_of(constant));
  std::string text = core::text_of(constant);
  if (text.find_first_of(".e") == std::string::npos) text += ".0";
  return "(number)(" + text + ")";
}

std::string element(const char* array, int index) { return array + ("[" + std::to_string(index) + "]"); }

}  // namespace

Trace::Trace(double constant) : text_(constant_text(constant)) {}

Trace Trace::length() { return Trace(element("scales", 0)); }

Trace Trace::inverse_length() { return Trace(element("scales", 1)); }

Trace Trace::rate(int index, double value) {
  tape.formula.rates.at(index) = value;
  return Trace(element("scales", 2 + index));
}

Trace Trace::look_up(std::span<const std::byte> table, int function, int functions, const Trace& at) {
  tape.formula.table = table;
  return Trace(tape.name_of("look_up(table, " + std::to_string(function) + ", " + std::to_string(functions) +
                            ", " + at.text_ + ")"));
}

/// Derivatives bring many zeros, and a compiler may not drop products with them.
Trace Trace::combine(const Trace& a, char operation, const Trace& b) {
  const bool adds = operation == '+' || operation == '-';
  if (b.text_ == (adds ? zero : one)) return a;
  if (operation == '*' && (a.text_ == zero || b.text_ == zero)) return 0;
  if ((operation == '+' && a.text_ == zero) || (operation == '*' && a.text_ == one)) return b;
  if (operation == '-' && a.text_ == zero) return Trace(tape.name_of("-" + b.text_));
  return Trace(tape.name_of(a.text_ + " " + operation + " " + b.text_));
}

Trace Trace::call(const char* function, const Trace& a) {
  return Trace(tape.name_of(function + ("(" + a.text_ + ")")));
}

Trace Trace::choose(const Trace& a, const Trace& b, const Trace& then, const Trace& otherwise) {
  return Trace(tape.name_of(a.text_ + " < " + b.text_ + " ? " + then.text_ + " : " + otherwise.text_));
}

DeviceFormula Trace::trace(int densities, int values, const Body& formula) {
  const auto read = [](const char* array, int count) {
    std::vector<Trace> numbers;
    for (int n = 0; n < count; ++n) numbers.push_back(Trace(tape.name_of(element(array, n))));
    return numbers;
  };
  tape = {};
  const std::vector<Trace> r = read("r", 5);
  const std::vector<Trace> density = read("density", densities);
  std::vector<Trace> value = read("value", values);
  formula({r[0], r[1], r[2], r[3], r[4], Trace(element("r", 6)), Trace(element("r", 7))}, density.data(),
          value.data());
  for (int a = 0; a < values; ++a)
    tape.formula.code += "  " + element("value", a) + " = " + value[a].text_ + ";\n";
  return std::move(tape.formula);
}

DeviceFormula Trace::trace(int densities, int values, const Body& formula, const SoftenedBody& softened) {
  DeviceFormula both = trace(densities, values, formula);
  both.softened_code =
      trace(densities, values, [&](const Separation<Trace>& r, const Trace* density, Trace* value) {
        softened(r, density, value, Trace(element("r", 5)));
      }).code;
  return both;
}

}  // namespace starfmm::detail
