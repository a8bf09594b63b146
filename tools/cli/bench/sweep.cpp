// Runs every combination of the benchmark's lists. A policy and a mix of workers need a StarPU of their own.
#include <fmt/format.h>

#include <cmath>

#include "bindings/named_choices.hpp"
#include "tools/cli/bench/results.hpp"
#include "tools/cli/check.hpp"
#include "tools/cli/progress.hpp"

namespace starfmm::cli {
namespace {

struct Mix {
  std::string device;
  int workers = 0;
};

class Sweep {
 public:
  Sweep(const comm::Ranks& ranks, const BenchArguments& arguments, const SystemInfo& machine)
      : ranks_(ranks),
        arguments_(arguments),
        kernels_(tools::deal_parameters(arguments.kernels, arguments.parameters)),
        progress_(ranks.rank() == 0) {
    const double per_node = 1e5 * std::max(machine.cores, 1);
    const double for_all =
        ranks.reduced(per_node / static_cast<double>(ranks.neighbours_on_node().size()), comm::Fold::sum);
    points = count_of_points(arguments.count.value_or(std::round(for_all)));
    if (points == 0) throw InputError("-n is 0, which leaves nothing to time");
    progress_.stage("generating");
    for (const tools::KernelArguments& kernel : kernels_)
      problems_.emplace_back(ranks, kernel, arguments.distribution, points);
    find_mixes();
  }

  /// Each combination of options meets the library's checks, on no points.
  void refuse_bad_options() {
    for (const Mix& mix : mixes_) {
      const Runtime runtime = start(mix, "default");
      for_each_plan([&](Problem& problem, Setting& /*setting*/, std::size_t /*of_case*/) {
        Plan(runtime, problem.kernel, {}, problem.options);
      });
    }
  }

  /// dmda gives every kind of worker tasks whose time it does not know yet.
  void calibrate() {
    if (arguments_.calibration == 0) return;
    progress_.stage("calibrating");
    for (const Mix& mix : mixes_) {
      const Runtime runtime = start(mix, "dmda", true);
      for_each_plan([&](Problem& problem, Setting& setting, std::size_t /*of_case*/) {
        if (setting.mode == arguments_.modes.front())
          measure(ranks_, runtime, problem, {arguments_.calibration});
      });
    }
  }

  void run_round(int round) {
    std::vector<std::size_t> next_row(rows_.size());
    for (const Mix& mix : mixes_) {
      for (const std::string& scheduler : arguments_.schedulers) {
        const Runtime runtime = start(mix, scheduler);
        for_each_plan([&](Problem& problem, Setting& setting, std::size_t of_case) {
          setting.device = mix.device;
          setting.scheduler = runtime.scheduler();
          setting.cpu_workers = runtime.workers();
          setting.devices = runtime.devices();
          progress_.stage(fmt::format("round {}: {}, {}, {}", round + 1, case_text(setting),
                                      workers_text(setting), setting.scheduler));
          if (round == 0) rows_[of_case].push_back({setting});
          run(runtime, problem, rows_[of_case][next_row[of_case]++]);
        });
      }
    }
  }

  [[nodiscard]] std::vector<Row> rows() const {
    std::vector<Row> all;
    for (const std::vector<Row>& of_case : rows_) all.insert(all.end(), of_case.begin(), of_case.end());
    return all;
  }

  std::size_t points = 0;
  Timeline quickest;

 private:
  void find_mixes() {
    std::vector<std::string> devices = arguments_.devices;
    if (devices.empty()) {
      devices = {"cpu"};
      const std::vector<std::string> found = start({"auto"}, "default").devices();
      if (!ranks_.any(found.empty()))
        devices.insert(devices.end(), {found[0].starts_with("CUDA") ? "cuda" : "opencl", "auto"});
    }
    for (const std::string& device : devices) {
      if (device == "cuda" || device == "opencl") named_device_ = bindings::devices_by_name.at(device);
      for (const int workers : arguments_.workers) mixes_.push_back({device, workers});
    }
    // StarPU lists OpenCL's devices once in a process, and one on the CPU only if it is asked for then.
    if (std::ranges::count(devices, "opencl") > 0) static_cast<void>(start({"opencl"}, "default"));
  }

  /// `auto` adds the device that the list names, even one that it would not choose itself.
  [[nodiscard]] Runtime start(const Mix& mix, const std::string& scheduler, bool calibrates = false) const {
    RuntimeOptions options{
        .workers = mix.workers,
        .scheduler = scheduler == "default" ? "" : scheduler,
        .communicator = Communicator::world(),
        .device = mix.device == "auto" ? named_device_ : bindings::devices_by_name.at(mix.device),
        .calibrate = calibrates};
    ranks_.checkpoint();
    const Runtime owner(options);
    options.device = bindings::devices_by_name.at(mix.device);
    return Runtime(options);
  }

  /// A case is a kernel and a tolerance.
  void for_each_plan(const std::function<void(Problem&, Setting&, std::size_t of_case)>& body) {
    for (std::size_t of_case = 0; of_case < rows_.size(); ++of_case) {
      const std::size_t kernel = of_case / arguments_.tolerances.size();
      Setting setting{kernels_[kernel].name, arguments_.tolerances[of_case % arguments_.tolerances.size()]};
      for (const double milliseconds : arguments_.task_milliseconds) {
        for (const std::string& mode : arguments_.modes) {
          setting.task_milliseconds = milliseconds;
          setting.mode = mode;
          problems_[kernel].options = {.tolerance = setting.tolerance,
                                       .gradient = arguments_.gradient,
                                       .task_milliseconds = milliseconds,
                                       .deterministic = arguments_.deterministic,
                                       .fork_join = mode == "fork-join",
                                       .trace = true};
          ranks_.checkpoint();
          body(problems_[kernel], setting, of_case);
        }
      }
    }
  }

  void run(const Runtime& runtime, const Problem& problem, Row& row) {
    Measurement measured = measure(ranks_, runtime, problem, {arguments_.repeat});
    const double seconds = measured.statistics.evaluate_seconds;
    row.error = std::max(check_result(ranks_, problem, measured.values, arguments_.check).error(), row.error);
    row.rounds.push_back(seconds);
    if (seconds > std::ranges::min(row.rounds)) return;
    row.figures =
        Figures(measured.timeline, seconds, row.setting.device == "cuda" || row.setting.device == "opencl");
    row.figures.launches = measured.statistics.launches;
    if (seconds > least_seconds_) return;
    least_seconds_ = seconds;
    quickest = std::move(measured.timeline);
  }

  const comm::Ranks& ranks_;
  const BenchArguments& arguments_;
  std::vector<tools::KernelArguments> kernels_;
  std::vector<Problem> problems_;  ///< for each kernel
  std::vector<Mix> mixes_;
  Device named_device_ = Device::automatic;
  std::vector<std::vector<Row>> rows_{kernels_.size() * arguments_.tolerances.size()};  ///< for each case
  double least_seconds_ = HUGE_VAL;
  Progress progress_;
};

}  // namespace

void measure_all(const comm::Ranks& ranks, const BenchArguments& arguments, Results& results) {
  Sweep sweep(ranks, arguments, results.machine);
  sweep.refuse_bad_options();
  sweep.calibrate();
  for (int round = 0; round < arguments.rounds; ++round) sweep.run_round(round);
  results.points = sweep.points;
  results.rows = sweep.rows();
  results.quickest = std::move(sweep.quickest);
}

}  // namespace starfmm::cli
