#include "tools/kernel_choice.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>

#include "bindings/named_kernel.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tools {
namespace {

/// Takes a number with any sign off the front of `text`.
std::optional<double> take_number(std::string_view& text) {
  const std::string_view digits = text.substr(text.starts_with('+') && !text.starts_with("+-") ? 1 : 0);
  double number = 0;
  const auto [end, error] = std::from_chars(digits.data(), digits.data() + digits.size(), number);
  if (error != std::errc{}) return std::nullopt;
  text.remove_prefix(end - text.data());
  return number;
}

}  // namespace

std::complex<double> parse_wavenumber(const std::string& whole) {
  std::string_view text = whole;
  const auto is_unit = [&] { return text == "i" || text == "j"; };
  if (const std::optional<double> first = take_number(text)) {
    if (text.empty()) return *first;
    if (is_unit()) return {0, *first};
    if (text.starts_with('+') || text.starts_with('-')) {
      const std::optional<double> second = take_number(text);
      if (second && is_unit()) return {*first, *second};
    }
  }
  throw InputError(fmt::format("--wavenumber: '{}' is not a number like 2.5 or 2.5+1i", whole));
}

std::optional<double> number_in(const std::string& text) {
  char* end = nullptr;
  const double number = std::strtod(text.c_str(), &end);
  return text.empty() || *end != '\0' ? std::nullopt : std::optional(number);
}

std::size_t KernelArguments::components() const { return bindings::NamedKernel{kind()}.components(); }

std::optional<Quantity> KernelArguments::added_values() const {
  if (pressure) return Quantity{"pressure", 1};
  if (magnetic) return Quantity{"magnetic", 6};
  return std::nullopt;
}

std::optional<std::string> KernelArguments::attribute_file() const {
  const std::optional<std::string>& given = blob ? blob : radius;
  return given && !number_in(*given) ? given : std::nullopt;
}

Kernel make_kernel(const KernelArguments& arguments, bool reads_files) {
  // A file stands for 0, which leaves the numbers to the points.
  const auto number_of = [](const std::optional<std::string>& text) {
    return text ? std::optional(number_in(*text).value_or(0)) : std::nullopt;
  };
  bindings::NamedKernel kernel{.name = arguments.kind(),
                               .lambda = arguments.lambda,
                               .viscosity = arguments.viscosity,
                               .pressure = arguments.pressure,
                               .blob = number_of(arguments.blob),
                               .radius = number_of(arguments.radius),
                               .length = arguments.length,
                               .formula = arguments.formula,
                               .dimensions = arguments.dimensions,
                               .magnetic = arguments.magnetic};
  if (arguments.wavenumber) {
    const std::complex<double> wavenumber = parse_wavenumber(*arguments.wavenumber);
    kernel.wavenumber = wavenumber.real();
    kernel.wavenumber_imag = wavenumber.imag();
  }
  Kernel made = kernel.make("--");
  const std::optional<std::string> file = arguments.attribute_file();
  if (file && (!reads_files || arguments.name == "stokes"))
    throw InputError(
        fmt::format("'{}' is no number: only eval takes a file, for rpy and biot-savart", *file));
  if (kernel.takes("radius") && !file && kernel.radius.value_or(0) == 0)
    throw InputError("--kernel rpy needs --radius, which is not 0");
  return made;
}

std::vector<KernelArguments> deal_parameters(const std::vector<std::string>& names,
                                             const KernelArguments& parameters) {
  std::vector<KernelArguments> all;
  for (const std::string& name : names) {
    KernelArguments& own = all.emplace_back(parameters);
    own.name = name;
    const auto drop_if_anothers = [&](const char* parameter, auto& value) {
      const auto takes = [&](const std::string& kernel) {
        return bindings::NamedKernel{kernel}.takes(parameter);
      };
      if (!takes(name) && std::ranges::any_of(names, takes)) value = {};
    };
    drop_if_anothers("lambda", own.lambda);
    drop_if_anothers("wavenumber", own.wavenumber);
    drop_if_anothers("viscosity", own.viscosity);
    drop_if_anothers("pressure", own.pressure);
    drop_if_anothers("magnetic", own.magnetic);
    drop_if_anothers("blob", own.blob);
    drop_if_anothers("radius", own.radius);
    drop_if_anothers("length", own.length);
    drop_if_anothers("formula", own.formula);
    drop_if_anothers("dimensions", own.dimensions);
    make_kernel(own);
  }
  return all;
}

}  // namespace starfmm::tools
