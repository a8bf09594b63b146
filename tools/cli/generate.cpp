#include <fmt/core.h>

#include <cmath>

#include "starfmm/detail/memory_limit.hpp"
#include "tools/cli/commands.hpp"
#include "tools/cli/progress.hpp"
#include "tools/distributions.hpp"
#include "tools/io/writers.hpp"

namespace starfmm::cli {

std::size_t count_of_points(double count) {
  if (!(count >= 0 && count <= 2e9) || count != std::floor(count))
    throw InputError(fmt::format("-n is {}, but must be a whole number from 0 to 2e9", count));
  return static_cast<std::size_t>(count);
}

void run_generate(const comm::Ranks& ranks, const GenerateArguments& arguments) {
  if (ranks.rank() != 0) return;
  const std::size_t count = count_of_points(arguments.count);
  const std::size_t densities = arguments.kernel.components();
  const std::size_t dimensions = arguments.kernel.axes();
  io::check_output(arguments.output);
  detail::require_memory(16 * arguments.count * static_cast<double>(dimensions + densities),
                         "so many points");

  Progress progress;
  progress.stage("generating");
  tools::Random random(arguments.seed);
  const std::vector<double> points =
      tools::generate_points(arguments.distribution, count, random, static_cast<int>(dimensions));
  const std::vector<double> values = tools::generate_densities(count * densities, arguments.positive, random);
  io::Table table{dimensions + densities};
  table.numbers.reserve(count * table.columns);
  for (std::size_t row = 0; row < count; ++row) {
    for (const double x : std::span(points).subspan(dimensions * row, dimensions)) table.numbers.push_back(x);
    for (const double q : std::span(values).subspan(densities * row, densities)) table.numbers.push_back(q);
  }

  progress.stage("writing");
  io::OutputFile file(arguments.output);
  io::write_table(file, table, points, {{"position", dimensions}, {"density", densities}});
  file.commit();
}

}  // namespace starfmm::cli
