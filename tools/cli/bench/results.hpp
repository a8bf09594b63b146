// What the node benchmark finds, and its forms as text.
#pragma once

#include <map>

#include "tools/cli/measure.hpp"

namespace starfmm::cli {

/// One combination of the benchmark's lists.
struct Setting {
  std::string kernel;
  double tolerance = 0;
  std::string device;  ///< as --device names it
  std::string scheduler;
  double task_milliseconds = 0;
  std::string mode;
  int cpu_workers = 0;               ///< of rank 0
  std::vector<std::string> devices;  ///< their names
};

/// Of one evaluation, on all ranks.
struct Figures {
  Figures() = default;
  /// Where a device works alone, the CPU's few tasks count for neither the work nor the idle time.
  Figures(const Timeline& timeline, double its_seconds, bool device_alone);

  [[nodiscard]] double idle_share() const { return seconds > 0 ? 1 - work_seconds / seconds : 0; }
  [[nodiscard]] double lower_bound() const {
    return bound_by_rates.value_or(std::max(work_seconds, critical_path_seconds));
  }
  [[nodiscard]] double over_bound() const { return lower_bound() > 0 ? seconds / lower_bound() : 1; }

  double seconds = 0;
  std::size_t tasks = 0;
  double work_seconds = 0;  ///< the time of all tasks, over the workers
  double critical_path_seconds = 0;
  std::int64_t bytes_copied = 0;
  std::int64_t bytes_sent = 0;
  std::int64_t launches = 0;
  std::optional<double> bound_by_rates;  ///< of a simulation: see TaskGraph::lower_bound_seconds
  /// Of one worker while it runs them: by operator, and then by kind of worker.
  std::map<std::string, std::map<std::string, double>> gflops;
};

struct Row {
  Setting setting;
  Figures figures;             ///< of the quickest evaluation
  double error = 0;            ///< the largest of all rounds; NaN for a simulation
  std::vector<double> rounds;  ///< the best time of each
};

struct Results {
  [[nodiscard]] std::string machine_text() const;
  [[nodiscard]] std::string problem_text() const;
  /// Runs of rows with the same kernel and tolerance.
  [[nodiscard]] std::vector<std::span<const Row>> cases() const;

  [[nodiscard]] std::string table() const;
  [[nodiscard]] std::string csv() const;
  [[nodiscard]] std::string json() const;
  [[nodiscard]] std::string chart() const;

  SystemInfo machine;
  int ranks = 1;
  std::string distribution;
  std::size_t points = 0;
  bool gradient = false;
  std::vector<Row> rows;
  std::optional<Machine> simulated;
  Timeline quickest;
};

/// Each file states it. Raised when a key or column changes its meaning or goes away.
inline constexpr int bench_format = 1;

/// Those that do arithmetic, in the order of the algorithm.
inline constexpr std::array rated_operators{"s2m", "m2m", "m2l", "s2l", "l2l", "l2t", "m2t", "near"};

/// These fill in the rows and what they are of.
void measure_all(const comm::Ranks& ranks, const BenchArguments& arguments, Results& results);
void simulate_all(const BenchArguments& arguments, Results& results);

std::string case_text(const Setting& setting);
/// As in "2 CPU + 1 device".
std::string workers_text(const Setting& setting);
std::string block_text(const Setting& setting);

}  // namespace starfmm::cli
