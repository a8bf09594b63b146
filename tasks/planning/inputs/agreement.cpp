#include "tasks/planning/inputs/agreement.hpp"

#include <algorithm>
#include <cmath>
#include <sstream>
#include <type_traits>

#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {

void require_agreement(const comm::Ranks& ranks, const detail::KernelModel& kernel, const Options& options) {
  if (ranks.size() == 1) return;
  std::string own;
  const auto add = [&](const std::string& what, const std::string& value) {
    own += what + "\t" + value + "\n";
  };
  const auto add_option = [&](const std::string& name, auto value) {
    const std::string mark = std::is_enum_v<decltype(value)> ? "#" : "";
    add("the option '" + name + "'", mark + core::text_of(static_cast<double>(value)));
  };
  add_option("tolerance", options.tolerance);
  add_option("gradient", options.gradient);
  add_option("hessian", options.hessian);
  add_option("method", options.method);
  add_option("order", options.order);
  add_option("leaf_size", options.leaf_size);
  add_option("precision", options.precision);
  add_option("deterministic", options.deterministic);
  add_option("vectors", options.vectors);
  add_option("dipoles", options.dipoles);
  add_option("periodic", options.periodic);
  add_option("box", options.box);
  std::string cell;
  for (const double number : options.cell) cell += (cell.empty() ? "" : ",") + core::text_of(number);
  add("the periodic box", "(" + cell + ")");
  add_option("surroundings", options.surroundings);
  add_option("virial", options.virial);
  add_option("trace", options.trace);
  add_option("theta", options.theta);
  add_option("eta", options.eta);
  add_option("levels", options.levels);
  add_option("task_milliseconds", options.task_milliseconds);
  add_option("fork_join", options.fork_join);
  add_option("tune", options.tune);
  add_option("verify", options.verify);
  add_option("min_distance", options.min_distance);
  add_option("softening", options.softening);
  add("the kernel", kernel.name);
  add("the kernel", "'" + kernel.key + "'");
  add("the kernel's number of values", std::to_string(kernel.direct->values()));
  add("the kernel's factor", core::text_of(kernel.direct->scaling().values[0].factor));
  add("the kernel's " + kernel.attribute.name, core::text_of(kernel.attribute.common));
  add("the kernel's number of dimensions", std::to_string(kernel.dimensions));

  std::istringstream here(own);
  std::istringstream first(ranks.from(0, own));
  for (std::string line, other; std::getline(here, line) && std::getline(first, other);) {
    if (line == other) continue;
    const std::size_t tab = line.find('\t');
    // The number of a named choice would mean nothing to a user.
    if (line[tab + 1] == '#') throw InputError(line.substr(0, tab) + " differs from that on rank 0");
    throw InputError(line.substr(0, tab) + " is " + line.substr(tab + 1) + " here, but " +
                     other.substr(tab + 1) + " on rank 0");
  }
}

void require_same_function(const comm::Ranks& ranks, const detail::KernelModel& kernel, double range) {
  if (ranks.size() == 1 || range == 0) return;
  std::array<double, 32> own{};
  const double unit = 1;
  for (int n = 0; n < std::ssize(own); ++n)
    kernel.interpolated->apply({std::exp2(-0.7 * n - 1), 0, 0}, range, &unit, &own[n]);
  // Another processor may round it differently.
  const auto agree = [](double a, double b) {
    return !(std::abs(a - b) > 1e-11 * (std::abs(a) + std::abs(b)) + 1e-280);
  };
  if (!std::ranges::equal(own, ranks.from(0, own), agree))
    throw InputError("the kernel's function differs from that on rank 0");
}

}  // namespace starfmm::tasks
