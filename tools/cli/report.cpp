#include "tools/cli/report.hpp"

#include <fmt/core.h>
#include <sys/resource.h>

#include <fstream>
#include <nlohmann/json.hpp>

namespace starfmm::cli {
namespace {

using Json = nlohmann::ordered_json;

/// Raised when a key changes its meaning or goes away, not when one is added.
constexpr int report_format = 1;

double peak_memory_mb() {
  // getrusage would also count the peak of the process that started this one.
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word;) {
    if (double kilobytes = 0; word == "VmHWM:" && status >> kilobytes) return kilobytes / 1024;
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

const char* precision_name(bool single) { return single ? "single" : "double"; }

}  // namespace

std::string Report::json() const {
  Json report{{"format", report_format}, {"version", version()}, {"kernel", kernel},
              {"sources", sources},      {"targets", targets},   {"tolerance", options.tolerance}};
  report["error"] = check ? Json(check->error()) : Json();
  if (check) {
    report["check"] = {{"targets", check->targets}, {"value_error", check->value_error}};
    if (options.gradient) report["check"]["gradient_error"] = check->gradient_error;
  }
  report["scheduler"] = scheduler;
  report["instruction_set"] = statistics.instruction_set;
  report["order"] = statistics.order;
  report["orders"] = statistics.orders;
  report["precision"] = {{"near", precision_name(statistics.single_near_field)},
                         {"far", precision_name(statistics.single_far_field)}};
  report["peak_memory_mb"] = peak_memory_mb();
  report["seconds"] = {{"precompute", statistics.precompute_seconds},
                       {"plan", statistics.plan_seconds},
                       {"evaluate", statistics.evaluate_seconds}};
  report["tree"] = {{"depth", statistics.depth},
                    {"leaves", statistics.leaves},
                    {"largest_leaf", statistics.largest_leaf},
                    {"near_interactions", statistics.near_interactions}};
  for (const OperatorStatistics& op : statistics.operators) {
    report["tasks"][op.name] = {{"cpu", op.cpu_tasks}, {"cuda", 0}, {"opencl", 0}};
    report["task_seconds"][op.name] = op.seconds;
  }
  double busy = 0;
  for (const WorkerStatistics& worker : statistics.workers) {
    report["workers"].push_back(
        {{"name", worker.name}, {"tasks", worker.tasks}, {"busy_seconds", worker.busy_seconds}});
    busy += worker.busy_seconds;
  }
  report["ranks"].push_back(
      {{"points", targets}, {"busy_seconds", busy}, {"messages_sent", 0}, {"bytes_sent", 0}});
  return report.dump(2) + "\n";
}

std::string Report::summary() const {
  const std::string method = statistics.order == 0
                                 ? "direct sum"
                                 : fmt::format("order {}, depth {}, {} leaves", statistics.order,
                                               statistics.depth, statistics.leaves);
  std::string tasks;
  for (const WorkerStatistics& worker : statistics.workers)
    tasks += fmt::format("{}{}", tasks.empty() ? "" : " + ", worker.tasks);
  std::string text = fmt::format("{}: {} sources, {} targets, tolerance {:g}\n", kernel, sources, targets,
                                 options.tolerance);
  text += fmt::format("{}; {}; {} tasks under {}\n", method, statistics.instruction_set, tasks, scheduler);
  text += fmt::format("precompute {:.3f} s, plan {:.3f} s, evaluate {:.3f} s\n",
                      statistics.precompute_seconds, statistics.plan_seconds, statistics.evaluate_seconds);
  if (!check) return text;
  text +=
      fmt::format("error at {} targets against the direct sum: {:.1e}", check->targets, check->value_error);
  return text +
         (options.gradient ? fmt::format(" (values), {:.1e} (gradients)\n", check->gradient_error) : "\n");
}

}  // namespace starfmm::cli
