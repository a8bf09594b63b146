// The results as tables for people, and as CSV and JSON for scripts.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <nlohmann/json.hpp>
#include <set>

#include "starfmm/detail/escape.hpp"
#include "tools/cli/bench/results.hpp"

namespace starfmm::cli {
namespace {

using Json = nlohmann::ordered_json;
using Cells = std::vector<std::string>;

/// In Markdown. The first line is the heading.
std::string aligned(std::vector<Cells> lines) {
  Cells rule(lines[0].size());
  for (const Cells& line : lines) {
    for (std::size_t column = 0; column < rule.size(); ++column)
      rule[column].resize(std::max(rule[column].size(), line[column].size()), '-');
  }
  lines.insert(lines.begin() + 1, rule);
  std::string text;
  for (Cells& line : lines) {
    for (std::size_t column = 0; column < rule.size(); ++column)
      line[column].resize(rule[column].size(), ' ');
    text += fmt::format("| {} |\n", fmt::join(line, " | "));
  }
  return text;
}

double least_seconds(std::span<const Row> rows) {
  return std::ranges::min_element(rows, {}, [](const Row& row) { return row.figures.seconds; })
      ->figures.seconds;
}

std::string times_of(std::span<const Row> rows) {
  std::vector<Cells> lines{{"workers", "policy", "blocks", "mode", "seconds", "over best", "over bound",
                            "idle", "tasks", "MB moved", "error", "launches"}};
  for (const auto& [setting, figures, error, rounds] : rows) {
    lines.push_back(
        {workers_text(setting), setting.scheduler, block_text(setting), setting.mode,
         fmt::format("{:.4f}", figures.seconds), fmt::format("{:.3f}", figures.seconds / least_seconds(rows)),
         fmt::format("{:.3f}", figures.over_bound()), fmt::format("{:.1f}%", 100 * figures.idle_share()),
         std::to_string(figures.tasks),
         fmt::format("{:.1f}", 1e-6 * static_cast<double>(figures.bytes_copied + figures.bytes_sent)),
         std::isnan(error) ? "" : fmt::format("{:.1e}", error), std::to_string(figures.launches)});
  }
  return aligned(lines);
}

/// Each from the quickest run that has it.
std::string rates_of(std::span<const Row> rows) {
  std::vector<const Figures*> by_time;
  for (const Row& row : rows) by_time.push_back(&row.figures);
  std::ranges::sort(by_time, {}, &Figures::seconds);
  std::map<std::string, std::map<std::string, double>> by_kind;
  for (const Figures* figures : by_time) {
    for (const auto& [name, kinds] : figures->gflops) {
      for (const auto& [kind, rate] : kinds) by_kind[kind].emplace(name, rate);
    }
  }
  std::vector<Cells> lines{{"GFLOP/s a worker"}};
  lines[0].insert(lines[0].end(), rated_operators.begin(), rated_operators.end());
  for (const auto& [kind, rates] : by_kind) {
    Cells& line = lines.emplace_back(Cells{kind});
    for (const char* name : rated_operators)
      line.push_back(rates.contains(name) ? fmt::format("{:.1f}", rates.at(name)) : "");
  }
  return aligned(lines);
}

/// A policy's library gives its own name, which must not become a formula or a second cell.
std::string csv_text(const Json& value) {
  if (!value.is_string()) return value.dump() == "null" ? "" : value.dump();
  const std::string text = detail::escaped(value.get<std::string>(), ",\"", [](char /*c*/) { return ' '; });
  return text.find_first_of("=+-@") == 0 ? "'" + text : text;
}

/// What CSV and JSON share.
Json plain_fields(const Row& row) {
  const auto& [setting, figures, error, rounds] = row;
  return {{"kernel", setting.kernel},
          {"tolerance", setting.tolerance},
          {"device", setting.device},
          {"cpu_workers", setting.cpu_workers},
          {"scheduler", setting.scheduler},
          {"task_ms", setting.task_milliseconds},
          {"mode", setting.mode},
          {"seconds", figures.seconds},
          {"error", error},
          {"tasks", figures.tasks},
          {"idle_share", figures.idle_share()},
          {"bytes_copied", figures.bytes_copied},
          {"bytes_sent", figures.bytes_sent},
          {"work_seconds", figures.work_seconds},
          {"critical_path_seconds", figures.critical_path_seconds},
          {"over_bound", figures.over_bound()},
          {"launches", figures.launches},
          {"simulated", figures.bound_by_rates.has_value()}};
}

}  // namespace

std::string Results::table() const {
  std::string text = (simulated ? "" : machine.host_name + ": ") + machine_text() + "\n";
  std::set<std::string> devices;
  for (const Row& row : rows) devices.insert(row.setting.devices.begin(), row.setting.devices.end());
  if (simulated) devices.clear();
  for (const std::string& device : devices) text += device + "\n";
  for (const std::span<const Row> of_case : cases()) {
    text += fmt::format("\n{}, {}\n\n{}\n{}", case_text(of_case[0].setting), problem_text(),
                        times_of(of_case), rates_of(of_case));
  }
  return text;
}

std::string Results::csv() const {
  std::string text = "format";
  const Json heading = plain_fields({});
  for (const auto& field : heading.items()) text += "," + field.key();
  for (const Row& row : rows) {
    text += fmt::format("\n{}", bench_format);
    for (const Json& value : plain_fields(row)) text += "," + csv_text(value);
  }
  return text + "\n";
}

std::string Results::json() const {
  Json report{{"format", bench_format}, {"version", machine.version}};
  report["machine"] = {{"host", machine.host_name},        {"processor", machine.processor},
                       {"packages", machine.packages},     {"numa_nodes", machine.numa_nodes},
                       {"cores", machine.cores},           {"hardware_threads", machine.hardware_threads},
                       {"memory_gb", machine.memory_gb},   {"instruction_set", machine.instruction_set},
                       {"starpu", machine.starpu_version}, {"blas", machine.blas_version}};
  if (simulated) {
    report["machine"] = {{"simulated", simulated->name},
                         {"cores", simulated->cores},
                         {"numa_nodes", simulated->numa_nodes},
                         {"devices", simulated->devices},
                         {"description", machine_text()}};
  }
  report.update(
      {{"ranks", ranks}, {"distribution", distribution}, {"points", points}, {"gradient", gradient}});
  for (const Row& row : rows) {
    Json& run = report["runs"].emplace_back(plain_fields(row));
    run.update({{"devices", row.setting.devices}, {"rounds", row.rounds}, {"gflops", row.figures.gflops}});
  }
  return report.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace starfmm::cli
