#include <fmt/core.h>

#include "tools/cli/measure.hpp"
#include "tools/cli/progress.hpp"
#include "tools/cli/report.hpp"
#include "tools/cli/side_files.hpp"
#include "tools/cli/slices.hpp"

namespace starfmm::cli {
namespace {

/// Refuses what would fail only after the work is done.
void check_arguments(const EvalArguments& arguments) {
  if (arguments.output) io::check_output(*arguments.output);
  std::vector others{arguments.sources};
  for (const auto& other : {arguments.output, arguments.targets, arguments.dipoles}) {
    if (other) others.push_back(*other);
  }
  SideFiles::check(arguments.report, arguments.traces, others);
}

std::vector<io::Field> fields_of(const Problem& problem) {
  std::vector<io::Field> fields;
  for (int vector = 1; vector <= problem.options.vectors; ++vector) {
    const std::string suffix = problem.options.vectors > 1 ? fmt::format("_{}", vector) : "";
    fields.push_back({"value" + suffix, problem.components});
    if (problem.pressure) fields.push_back({"pressure" + suffix, 1});
    if (!problem.options.gradient) continue;
    fields.push_back({"gradient" + suffix, 3 * problem.components});
    if (problem.pressure) fields.push_back({"pressure_gradient" + suffix, 3});
  }
  return fields;
}

/// Returns the summary.
std::string write_files(const comm::Ranks& ranks, const EvalArguments& arguments, const Problem& problem,
                        const Measurement& measured, const Run& run) {
  std::optional<io::OutputFile> output;
  if (arguments.output) {
    if (ranks.rank() == 0) output.emplace(*arguments.output);
    write_slices(ranks, output ? &*output : nullptr, measured.values, problem.targets(), fields_of(problem));
    if (output) output->flush();
  }
  const Report report(ranks, run);
  if (ranks.rank() != 0) return {};
  SideFiles files;
  if (arguments.report) files.add(*arguments.report, report.json);
  files.add_traces(arguments.traces, measured.timeline);
  files.commit();
  if (output) output->commit();
  return report.summary;
}

}  // namespace

void run_eval(const comm::Ranks& ranks, const EvalArguments& arguments) {
  if (ranks.rank() == 0) check_arguments(arguments);
  std::optional<Progress> progress(std::in_place, ranks.rank() == 0);
  progress->stage("reading");
  const Problem problem(ranks, arguments);
  ranks.checkpoint();
  const Runtime runtime(arguments.runtime);
  const Measurement measured = measure(
      ranks, runtime, problem,
      {arguments.repeat, arguments.rebalance, [&](const std::string& stage) { progress->stage(stage); }});
  Run run{arguments.kernel.name, problem.options,     problem.all_sources,
          problem.all_targets,   runtime.scheduler(), measured.statistics};
  if (arguments.check > 0) {
    progress->stage("checking against the direct sum");
    run.check = check_result(ranks, problem, measured.values, arguments.check);
  }
  progress->stage("writing");
  const std::string summary = write_files(ranks, arguments, problem, measured, run);
  progress.reset();
  if (ranks.rank() != 0) return;
  fmt::print("{}", summary);
  if (run.check && run.options.order == 0) warn_if_over(run.check->error(), run.options.tolerance);
}

}  // namespace starfmm::cli
