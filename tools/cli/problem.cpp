#include "tools/cli/problem.hpp"

#include <fmt/core.h>

#include "tools/io/table.hpp"

namespace starfmm::cli {

Problem::Problem(const EvalArguments& arguments)
    : kernel(tools::make_kernel(arguments.kernel)),
      components(tools::components_of(arguments.kernel.name)),
      options(arguments.options) {
  const io::Table table = io::read_table(arguments.sources, io::Content::sources);
  if (table.columns != 0) {
    if (table.columns <= 3 || (table.columns - 3) % components != 0) {
      throw InputError(
          fmt::format("{}: a source row has {} columns, but the {} kernel needs x, y, z and then {} for each "
                      "density vector",
                      arguments.sources, table.columns, arguments.kernel.name, components));
    }
    if (table.columns > 1'000'000)
      throw InputError(fmt::format("{}: a row has more columns than the limit of 1e6", arguments.sources));
    options.vectors = static_cast<int>((table.columns - 3) / components);
    sources = table.slice(0, 3);
    densities = table.slice(3, table.columns - 3);
  }
  if (!arguments.targets) return;
  io::Table targets = io::read_table(*arguments.targets, io::Content::targets);
  if (targets.columns != 0 && targets.columns != 3) {
    throw InputError(fmt::format("{}: a target row has {} columns, but must be x, y, z", *arguments.targets,
                                 targets.columns));
  }
  own_targets = std::move(targets.numbers);
}

}  // namespace starfmm::cli
