// From a kernel's name and parameters on the command line to the kernel.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "starfmm/kernels.hpp"
#include "starfmm/quantity.hpp"

namespace starfmm::tools {

struct KernelArguments {
  std::string name;  ///< empty for the default
  std::optional<double> lambda;
  std::optional<std::string> wavenumber;  ///< as in 2.5, 2.5+1i or -3i
  std::optional<double> viscosity;
  bool pressure = false;
  /// These two are a number, or a file with one for each source.
  std::optional<std::string> blob;
  std::optional<std::string> radius;
  std::optional<double> length;
  std::optional<std::string> formula;
  std::optional<int> dimensions;
  bool magnetic = false;

  [[nodiscard]] std::string kind() const { return !name.empty() ? name : formula ? "formula" : "laplace"; }
  /// The densities of a source, and as many values at a target. Throws InputError for an unknown name.
  [[nodiscard]] std::size_t components() const;
  /// The coordinates of a point.
  [[nodiscard]] int axes() const { return name.ends_with("2d") || dimensions == 2 ? 2 : 3; }
  /// The values that follow those of the densities, if any.
  [[nodiscard]] std::optional<Quantity> added_values() const;
  [[nodiscard]] std::optional<std::string> attribute_file() const;
};

/// Nothing if the text is no number, and so names a file.
std::optional<double> number_in(const std::string& text);
std::complex<double> parse_wavenumber(const std::string& whole);

inline const char* axis_names(int dimensions) { return dimensions == 2 ? "x, y" : "x, y, z"; }

/// Throws InputError for a parameter that is missing, unreadable, or of another kernel. Only with
/// `reads_files` may one be a file.
Kernel make_kernel(const KernelArguments& arguments, bool reads_files = false);

/// Gives each kernel its own of the parameters. Throws InputError for one that none of them takes.
std::vector<KernelArguments> deal_parameters(const std::vector<std::string>& names,
                                             const KernelArguments& parameters);

}  // namespace starfmm::tools
