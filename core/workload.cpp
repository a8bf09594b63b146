#include "core/workload.hpp"

#include <sstream>

#include "starfmm/detail/interaction.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {

double flops_per_pair(const detail::Interaction& interaction) {
  constexpr double separation = 9;  // three differences, their squares' sum, and its inverse root
  std::istringstream code;
  try {
    code.str(interaction.device_formula().code);
  } catch (const InputError&) {
    // The formula cannot be written down, but the CPU can still run it.
  }
  // Each line that touches no array is one operation.
  double operations = 0;
  for (std::string line; std::getline(code, line);) operations += line.find('[') == std::string::npos ? 1 : 0;
  return separation + (operations > 0 ? operations : 2.0 * interaction.densities() * interaction.values());
}

}  // namespace starfmm::core
