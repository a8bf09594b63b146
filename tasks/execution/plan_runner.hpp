// What runs a plan, whatever it sums: its ranks, workers and devices, its graph, and the evaluations in
// flight.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "core/support/warnings.hpp"
#include "starfmm/options.hpp"
#include "starfmm/pending.hpp"
#include "tasks/execution/submitting/steps.hpp"
#include "tasks/execution/submitting/submissions.hpp"
#include "tasks/planning/plan_data.hpp"

namespace starfmm::tasks {

/// It keeps its memory and its operators' tables from one graph to the next.
class PlanRunner {
 public:
  /// Collective. `check` runs first, and may throw on any rank. `check_densities` runs on a worker, for
  /// `submit`.
  PlanRunner(const RuntimeParts& runtime, const Options& options,
             const std::function<void(const comm::Ranks&)>& check, Submissions::Check check_densities);
  ~PlanRunner();
  PlanRunner(const PlanRunner&) = delete;
  PlanRunner& operator=(const PlanRunner&) = delete;

  [[nodiscard]] const comm::Ranks& ranks() const { return *ranks_; }
  [[nodiscard]] const Session& session() const { return *session_; }
  [[nodiscard]] const Context& context() const { return *context_; }
  /// Null if the plan keeps to the CPU.
  [[nodiscard]] codelets::Devices* devices() const { return devices_; }
  /// That the plan is made for.
  [[nodiscard]] const Machine& machine() const { return machine_; }
  /// Those that run its operators.
  [[nodiscard]] int workers() const;
  [[nodiscard]] core::Memory& coordinates() const { return installed_->coordinates; }
  /// The plan's own. They may outlive it.
  [[nodiscard]] const std::shared_ptr<core::Warnings>& warnings() const { return warnings_; }

  /// Calls on a plan take turns. This is for one that waits for tasks: it begins when nothing is in flight.
  class Turn {
   public:
    explicit Turn(PlanRunner& runner, bool submits = true);
    ~Turn() { runner_.waits_for_tasks_ = false; }
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;

   private:
    PlanRunner& runner_;
    std::unique_lock<std::mutex> lock_;
    core::Warnings::Scope scope_;
  };
  /// For a call that does not wait, which a task or a callback may make too.
  [[nodiscard]] std::unique_lock<std::mutex> lock() const;

  /// The rest need a turn or the lock. Without a graph, all values are zero.
  /// Submissions in flight keep the graph that they have.
  void clear();
  /// After `clear`. Builds the graph, and gives each task its site and its priority. Returns what was chosen.
  Statistics install(PlanData& data, const Options& options);
  [[nodiscard]] bool has_graph() const { return installed_->executor.has_value(); }
  /// Runs `write`, which changes the graph's `coordinates`, or another of its constant arrays.
  void rewrite(const core::Memory& memory, const std::function<void()>& write);
  /// If the last evaluation has shown the devices far quicker or slower beside the cores than `machine` has
  /// them, corrects that, and returns true. The graph stays as it is.
  bool heed_device_speed();

  /// Collective. `check` returns the caller's values, or throws. Across ranks they are staged, and stay as
  /// they are until `deliver`, since the ranks only meet afterwards.
  Readings run(std::span<const double> densities, const std::function<std::span<double>()>& check);
  /// Collective. See Executor::check_again.
  Readings check_again();
  void deliver(std::span<double> values) const;
  /// After `run`, what this rank's tasks have summed of it.
  [[nodiscard]] std::array<double, 9> virial() const;
  void add_corrections(std::span<double> values) const;
  /// From here on the host may have tasks of its own at any time.
  void expect_submissions();
  /// For a submission whose cell must be neutral. The ranks would have to meet, to check that.
  void refuse_neutrality_across_ranks() const;
  /// If `check` throws, so does this, but other ranks still get this one's messages.
  Executor::Job submit(DataHandle densities, DataHandle values, const std::function<void()>& check);

  /// Needs neither a turn nor the lock. The body takes its own turns. If `check` throws, so does this, and
  /// the step fails on the other ranks.
  std::shared_ptr<codelets::Completion> submit_step(Steps::Handles handles,
                                                    const std::function<void()>& check, Steps::Body body);
  /// From the first step on, a submission must be a step too, or it would not know its graph.
  [[nodiscard]] bool has_steps() const { return steps_.in_use(); }

  /// These three take their own turn.
  void wait();
  Timeline take_trace();
  TaskGraph export_graph();

  /// The time of the last evaluation as its caller saw it: 0 until one has succeeded.
  void set_seconds(double seconds) { seconds_ = seconds; }
  /// Adds what the last evaluation did.
  [[nodiscard]] Statistics report(Statistics planned) const;

 private:
  /// A graph with its memory.
  struct Installed {
    core::Memory coordinates;
    core::Memory workspace;
    std::optional<Executor> executor;
  };

  void choose_devices(Device asked, bool deterministic);
  Readings run_graph(std::span<const double> densities, std::span<double> values,
                     const std::exception_ptr& refusal);
  void drop_replaced();
  void require_devices() const;

  std::shared_ptr<Session> session_;
  std::unique_ptr<comm::Ranks> ranks_;
  std::optional<Context> context_;
  std::unique_ptr<comm::Channel> channel_;
  std::optional<Recording> recording_;
  codelets::Devices* devices_ = nullptr;
  bool devices_only_ = false;
  Machine machine_;
  bool is_stated_;  ///< the machine is the options', and tells nothing of the devices that are there
  Division division_ = Division::cores;
  bool lacks_devices_ = false;
  int base_priority_;
  Submissions::Check check_densities_;

  codelets::OperatorParts operators_;
  std::unique_ptr<Installed> installed_ = std::make_unique<Installed>();
  std::vector<std::unique_ptr<Installed>> replaced_;  ///< while submissions were in flight on them
  std::shared_ptr<core::Warnings> warnings_ = std::make_shared<core::Warnings>();
  std::optional<Submissions> submissions_;  ///< from the first submission
  core::Memory staging_;
  std::span<double> staged_values_;
  std::int64_t iterations_ = 0;
  std::optional<double> seconds_ = 0;  ///< none if the last was only submitted

  mutable std::mutex mutex_;
  std::atomic<bool> waits_for_tasks_ = false;
  Steps steps_;
};

}  // namespace starfmm::tasks
