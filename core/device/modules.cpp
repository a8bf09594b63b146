#include "core/device/modules.hpp"

#include <cmath>

namespace starfmm::core::device {
namespace {

/// OpenCL promises 32 kB of shared memory.
constexpr int most_densities = 32 * 1024 / (group_size * 8) - 3;

const Module& module_of(const std::string& source, std::vector<std::string> kernels) {
  static std::mutex mutex;
  static auto* const modules = new std::map<std::string, Module>;
  const std::lock_guard lock(mutex);
  if (const auto found = modules->find(source); found != modules->end()) return found->second;
  return (*modules)[source] = {source, std::move(kernels), std::hash<std::string>{}(source)};
}

std::string working_type(bool single) { return single ? "typedef float real;\n" : "typedef double real;\n"; }

std::string function_of(const std::string& name, const std::string& type, const std::string& code) {
  return "#define number " + type + "\nFUNCTION void " + name +
         "(const number* r, const number* scales, GLOBAL const long* table, "
         "const number* density, number* value) {\n" +
         code + "}\n#undef number\n";
}

}  // namespace

std::string prelude() {
  return kernel_file("portability.cl") + kernel_file("records.h") + kernel_file("units.cl");
}

const Module& array_module() {
  static const Module* const module =
      &module_of(kernel_file("arrays.cl") + kernel_file("products.cl"),
                 {"clear", "copy", "largest", "scale_segments", "fold", "unfold", "mix_families",
                  "unmix_families", "stage_runs", "unstage_runs", "spread_boxes", "merge_boxes"});
  return *module;
}

const Module& m2l_module(bool single) {
  return module_of(
      working_type(single) + kernel_file("m2l.cl"),
      {"load_multipoles", "forward", "pair_components", "multiply", "backward_x", "backward_yz"});
}

PairModules::PairModules(const detail::Interaction& interaction)
    : traits_(interaction.traits()),
      densities_(interaction.densities()),
      values_(interaction.values()),
      // Beyond four values, the sums of further vectors would not fit the registers.
      batch_(values_ <= 4 && densities_ <= 4 ? interaction.batch(detail::Isa::avx2, detail::batched_sets)
                                             : 1) {
  for (const detail::Units* units : {&interaction.scaling().densities, &interaction.scaling().values}) {
    for (const detail::Unit& unit : *units)
      whole_degrees_ = whole_degrees_ && unit.degree == std::trunc(unit.degree);
  }
  if (densities_ <= most_densities) formula_ = interaction.device_formula();
}

const Module& PairModules::of(const PairArithmetic& arithmetic, int sets, bool has_scales) const {
  std::string constants;
  for (const auto& [name, value] : std::initializer_list<std::pair<const char*, int>>{
           {"densities", densities_},
           {"values", values_},
           {"sets", sets},
           {"mixed", arithmetic.mixed},
           {"whole_degrees", whole_degrees_},
           {"has_scales", has_scales},
           {"softened", traits_.softened},
           {"reads_attributes", traits_.reads_attributes},
           {"plain_attributes", traits_.plain_attributes},
           {"coincident", static_cast<int>(traits_.coincident)}})
    constants += std::string(constants.empty() ? "enum { " : ", ") + name + " = " + std::to_string(value);
  return module_of(working_type(arithmetic.single) + constants + " };\n" +
                       (formula_.table.empty() ? "" : kernel_file("table.cl")) +
                       function_of("softened_formula", "real", formula_.softened_code) +
                       function_of("exact_softened_formula", "double", formula_.softened_code) +
                       function_of("formula", "real", formula_.code) +
                       function_of("exact_formula", "double", formula_.code) + kernel_file("pairs.cl"),
                   {"sum_pairs"});
}

}  // namespace starfmm::core::device
