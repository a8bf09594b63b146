// A built-in kernel by its name and parameters, as the bindings and the command take it.
#pragma once

#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "starfmm/error.hpp"
#include "starfmm/kernels.hpp"
#include "starfmm/layers.hpp"

namespace starfmm::bindings {

/// Throws InputError, with the known names, if there is no such `what`.
template <class Entry>
const Entry& find(const std::map<std::string, Entry>& known, const std::string& name,
                  const std::string& what) {
  if (const auto found = known.find(name); found != known.end()) return found->second;
  std::string names;
  for (const auto& entry : known) names += (names.empty() ? "" : ", ") + entry.first;
  throw InputError("unknown " + what + " '" + name + "'; the known ones are: " + names);
}

struct NamedKernel {
  std::optional<std::string> name;  ///< by default laplace, unless there is a formula or a function
  std::optional<double> lambda;
  std::optional<double> wavenumber;
  std::optional<double> wavenumber_imag;
  std::optional<double> viscosity;
  bool pressure = false;
  std::optional<double> blob;
  std::optional<double> radius;
  std::optional<double> length;
  std::optional<std::string> formula;
  RadialFunction::Callback function;
  std::optional<int> dimensions;
  bool magnetic = false;

  /// "formula" for a formula or a function.
  [[nodiscard]] std::string kind() const {
    return name.value_or(formula || function ? "formula" : "laplace");
  }
  /// The densities of a source, and as many values at a target.
  [[nodiscard]] std::size_t components() const { return entry().components; }
  [[nodiscard]] bool takes(const std::string& parameter) const {
    return std::ranges::count(entry().parameters, parameter) > 0;
  }

  /// Throws InputError for a parameter that is missing, or of another kernel. `dashes` go before the names of
  /// options in its message.
  [[nodiscard]] Kernel make(const std::string& dashes = "") const {
    const Entry found = entry();
    const auto belongs = [&](const std::string& option, bool given, bool needed) {
      if (!given && needed && takes(option))
        throw InputError(dashes + "kernel " + kind() + " needs " + dashes + option);
      if (!given || takes(option)) return;
      std::string owners;
      for (const auto& [owner, other] : entries()) {
        if (std::ranges::count(other.parameters, option) > 0)
          owners += (owners.empty() ? "" : " or ") + owner;
      }
      throw InputError(dashes + option + " is for " + dashes + "kernel " + owners + ", not " + kind());
    };
    if (formula && function) throw InputError("the kernel has both a formula and a function");
    belongs("formula", formula || function, true);
    belongs("lambda", lambda.has_value(), true);
    belongs("wavenumber", wavenumber.has_value(), true);
    belongs("wavenumber_imag", wavenumber_imag.has_value(), false);
    belongs("viscosity", viscosity.has_value(), false);
    belongs("pressure", pressure, false);
    belongs("magnetic", magnetic, false);
    belongs("blob", blob.has_value(), false);
    belongs("radius", radius.has_value(), false);
    belongs("length", length.has_value(), true);
    belongs("dimensions", dimensions.has_value(), false);
    return found.make();
  }

  /// The same, as layer operators take it.
  [[nodiscard]] LayerKernel for_layers() const {
    static_cast<void>(make());
    if (kind() == "laplace") return Laplace{};
    if (kind() == "yukawa") return Yukawa{lambda.value_or(0)};
    if (kind() == "helmholtz") return Helmholtz{{wavenumber.value_or(0), wavenumber_imag.value_or(0)}};
    if (kind() == "stokes") return Stokes{viscosity.value_or(1), pressure, blob.value_or(0)};
    throw InputError("the kernel " + kind() +
                     " has no layer operators; laplace, yukawa, helmholtz and stokes have");
  }

 private:
  struct Entry {
    std::size_t components;
    std::vector<std::string> parameters;
    std::function<Kernel()> make;
  };

  [[nodiscard]] std::map<std::string, Entry> entries() const {
    using Function = RadialBasis::Function;
    const int axes = dimensions.value_or(3);
    const std::complex k(wavenumber.value_or(0), wavenumber_imag.value_or(0));
    const auto basis = [this, axes](Function shape, bool has_length) {
      return Entry{1, {"dimensions", has_length ? "length" : ""}, [this, axes, shape] {
                     return RadialBasis{shape, length.value_or(1), axes};
                   }};
    };
    return {
        {"laplace", {1, {}, [] { return Laplace{}; }}},
        {"laplace2d", {1, {}, [] { return Laplace2d{}; }}},
        {"yukawa", {1, {"lambda"}, [this] { return Yukawa{lambda.value_or(0)}; }}},
        {"helmholtz", {2, {"wavenumber", "wavenumber_imag"}, [k] { return Helmholtz{k}; }}},
        {"helmholtz2d", {2, {"wavenumber", "wavenumber_imag"}, [k] { return Helmholtz2d{k}; }}},
        {"maxwell",
         {6,
          {"wavenumber", "wavenumber_imag", "magnetic"},
          [this, k] {
            return Maxwell{k, magnetic};
          }}},
        {"stokes",
         {3,
          {"viscosity", "pressure", "blob"},
          [this] {
            return Stokes{viscosity.value_or(1), pressure, blob.value_or(0)};
          }}},
        {"biot-savart", {3, {"blob"}, [this] { return BiotSavart{blob.value_or(0)}; }}},
        {"rpy",
         {3,
          {"radius", "viscosity"},
          [this] {
            return Rpy{radius.value_or(0), viscosity.value_or(1)};
          }}},
        {"linear", basis(Function::linear, false)},
        {"cubic", basis(Function::cubic, false)},
        {"thin-plate", basis(Function::thin_plate, false)},
        {"multiquadric", basis(Function::multiquadric, true)},
        {"gaussian", basis(Function::gaussian, true)},
        {"matern32", basis(Function::matern32, true)},
        {"formula",
         {1, {"formula", "dimensions"}, [this, axes] {
            return formula ? Kernel(RadialFormula{*formula, axes}) : Kernel(RadialFunction{function, axes});
          }}}};
  }

  [[nodiscard]] Entry entry() const {
    std::string own = kind();
    std::ranges::replace(own, '_', '-');
    const std::map<std::string, Entry> known = entries();
    return find(known, known.contains(own) ? own : kind(), "kernel");
  }
};

}  // namespace starfmm::bindings
