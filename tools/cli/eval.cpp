#include <fmt/core.h>

#include <filesystem>

#include "tools/cli/progress.hpp"
#include "tools/cli/report.hpp"
#include "tools/io/writers.hpp"

namespace starfmm::cli {
namespace {

/// Refuses what would fail only after the work is done.
void check_arguments(const EvalArguments& arguments) {
  if (arguments.device != "auto" && arguments.device != "cpu") {
    throw InputError(
        fmt::format("--device {}: this build has no codelets for such a device", arguments.device));
  }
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

/// Returns the statistics of the quickest evaluation.
Statistics evaluate(const Runtime& runtime, const Problem& problem, int repeat, io::Table& result,
                    Progress& progress) {
  progress.stage("planning");
  Plan plan(runtime, problem.kernel, problem.sources, problem.targets(), problem.options);
  result.columns = plan.values_per_target();
  result.numbers.resize(plan.target_count() * result.columns);
  Statistics best;
  for (int round = 1; round <= repeat; ++round) {
    progress.stage(repeat == 1 ? "evaluating" : fmt::format("evaluating, {} of {}", round, repeat));
    plan.evaluate(problem.densities, result.numbers);
    Statistics latest = plan.statistics();
    if (round == 1 || latest.evaluate_seconds < best.evaluate_seconds) best = std::move(latest);
  }
  return best;
}

void write_files(const EvalArguments& arguments, const Problem& problem, const io::Table& result,
                 const Report& report) {
  std::optional<io::OutputFile> output;
  if (arguments.output) {
    io::write_table(output.emplace(*arguments.output), result, problem.targets(), fields_of(problem));
    output->close();
  }
  if (arguments.report) {
    io::OutputFile file(*arguments.report);
    file.write(report.json());
    file.commit();
  }
  if (output) output->commit();
}

Report compute(const EvalArguments& arguments) {
  Progress progress;
  progress.stage("reading");
  const Problem problem(arguments);
  const Runtime runtime(arguments.runtime);
  io::Table result;
  Report report{arguments.kernel.name,      problem.options,
                problem.sources.size() / 3, problem.targets().size() / 3,
                runtime.scheduler(),        evaluate(runtime, problem, arguments.repeat, result, progress)};
  if (arguments.check > 0) {
    progress.stage("checking against the direct sum");
    report.check = check_result(runtime, problem, result.numbers, arguments.check);
  }
  progress.stage("writing");
  write_files(arguments, problem, result, report);
  return report;
}

}  // namespace

void run_eval(const EvalArguments& arguments) {
  check_arguments(arguments);
  const Report report = compute(arguments);
  fmt::print("{}", report.summary());
  if (report.check && report.check->error() > report.options.tolerance && report.options.order == 0) {
    fmt::print(stderr,
               "starfmm: warning: the checked error is over the tolerance; if the exact sum nearly cancels, "
               "see docs/accuracy.md\n");
  }
}

}  // namespace starfmm::cli
