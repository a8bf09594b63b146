#include <fmt/core.h>

#include <filesystem>

#include "tools/cli/progress.hpp"
#include "tools/cli/report.hpp"
#include "tools/cli/slices.hpp"

namespace starfmm::cli {
namespace {

/// Refuses what would fail only after the work is done.
void check_arguments(const EvalArguments& arguments) {
  if (arguments.output) io::check_output(*arguments.output);
  if (!arguments.report) return;
  const io::OutputFile trial(*arguments.report);
  for (const auto& other :
       {arguments.output, arguments.targets, arguments.dipoles, std::optional(arguments.sources)}) {
    std::error_code ignored;
    if (other &&
        (*other == *arguments.report || std::filesystem::equivalent(*other, *arguments.report, ignored))) {
      throw InputError(
          fmt::format("{}: the report would overwrite another file of this run", *arguments.report));
    }
  }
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

/// Returns the statistics of the quickest evaluation. An evaluation lasts as long as its slowest rank.
Statistics evaluate(const comm::Ranks& ranks, const Runtime& runtime, const Problem& problem,
                    const EvalArguments& arguments, io::Table& result, Progress& progress) {
  // The library's collectives know nothing of the command's, so the ranks meet before each.
  progress.stage("planning");
  ranks.checkpoint();
  Plan plan(runtime, problem.kernel, problem.sources, problem.targets(), problem.options);
  result.columns = plan.values_per_target();
  result.numbers.resize(plan.target_count() * result.columns);
  Statistics best;
  for (int round = 1; round <= arguments.repeat; ++round) {
    progress.stage(arguments.repeat == 1 ? "evaluating"
                                         : fmt::format("evaluating, {} of {}", round, arguments.repeat));
    ranks.checkpoint();
    if (round > 1 && arguments.rebalance) plan.rebalance();
    plan.evaluate(problem.densities, result.numbers);
    Statistics latest = plan.statistics();
    latest.evaluate_seconds = ranks.reduced(latest.evaluate_seconds, comm::Fold::max);
    if (round == 1 || latest.evaluate_seconds < best.evaluate_seconds) best = std::move(latest);
  }
  return best;
}

/// Returns the summary.
std::string write_files(const comm::Ranks& ranks, const EvalArguments& arguments, const Problem& problem,
                        const io::Table& result, const Run& run) {
  std::optional<io::OutputFile> output;
  if (arguments.output) {
    if (ranks.rank() == 0) output.emplace(*arguments.output);
    write_slices(ranks, output ? &*output : nullptr, result, problem.targets(), fields_of(problem));
    if (output) output->flush();
  }
  const Report report(ranks, run);
  if (arguments.report && ranks.rank() == 0) {
    io::OutputFile file(*arguments.report);
    file.write(report.json);
    file.commit();
  }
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
  io::Table result;
  Run run{arguments.kernel.name, problem.options,
          problem.all_sources,   problem.all_targets,
          runtime.scheduler(),   evaluate(ranks, runtime, problem, arguments, result, *progress)};
  if (arguments.check > 0) {
    progress->stage("checking against the direct sum");
    run.check = check_result(ranks, problem, result, arguments.check);
  }
  progress->stage("writing");
  const std::string summary = write_files(ranks, arguments, problem, result, run);
  progress.reset();
  if (ranks.rank() != 0) return;
  fmt::print("{}", summary);
  if (run.check && run.check->error() > run.options.tolerance && run.options.order == 0) {
    fmt::print(stderr,
               "starfmm: warning: the checked error is over the tolerance; if the exact sum nearly cancels, "
               "see docs/accuracy.md\n");
  }
}

}  // namespace starfmm::cli
