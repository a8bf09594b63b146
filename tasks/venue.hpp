// Where a plan runs, whatever it sums: its ranks, workers and devices, its graph, and the evaluations in
// flight.
#pragma once

#include <atomic>
#include <mutex>
#include <optional>

#include "starfmm/options.hpp"
#include "starfmm/pending.hpp"
#include "tasks/handover.hpp"

namespace starfmm::tasks {

/// The graph refers to its plan's operators and arrays, so this must end before they do.
class Venue {
 public:
  /// Collective. `check` runs first, and may throw on any rank. `check_densities` runs on a worker, for
  /// `submit`.
  Venue(const RuntimeParts& runtime, const Options& options,
        const std::function<void(const comm::Ranks&)>& check, Handover::Check check_densities);
  ~Venue();
  Venue(const Venue&) = delete;
  Venue& operator=(const Venue&) = delete;

  [[nodiscard]] const comm::Ranks& ranks() const { return *ranks_; }
  [[nodiscard]] const Session& session() const { return *session_; }
  [[nodiscard]] const Context& context() const { return *context_; }
  /// Null if the plan keeps to the CPU.
  [[nodiscard]] codelets::Devices* devices() const { return devices_; }
  /// Those that run its operators.
  [[nodiscard]] int workers() const;

  /// Calls on a plan take turns. This is for one that waits for tasks: it begins when nothing is in flight.
  class Turn {
   public:
    explicit Turn(Venue& venue, bool submits = true);
    ~Turn() { venue_.waits_for_tasks_ = false; }
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;

   private:
    Venue& venue_;
    std::unique_lock<std::mutex> lock_;
  };
  /// For a call that does not wait, which a task or a callback may make too.
  [[nodiscard]] std::unique_lock<std::mutex> lock() const;

  /// The rest need a turn or the lock. Without a graph, all values are zero.
  void clear();
  /// Gives each task its site and its priority. Returns the seconds that went into device code.
  double install(Graph graph, codelets::Operators operators, const Options& options);

  /// Collective. `check` returns the caller's values, or throws. Across ranks they are staged, and stay as
  /// they are until `deliver`, since the ranks only meet afterwards.
  void run(std::span<const double> densities, const std::function<std::span<double>()>& check);
  void deliver(std::span<double> values) const;
  /// From here on the host may have tasks of its own at any time.
  void expect_submissions();
  /// For a submission whose cell must be neutral. The ranks would have to meet, to check that.
  void refuse_neutrality_across_ranks() const;
  /// If `check` throws, so does this, but other ranks still get this one's messages.
  std::shared_ptr<codelets::Completion> submit(DataHandle densities, DataHandle values,
                                               const std::function<void()>& check);

  /// These two take their own turn.
  void wait();
  Timeline take_trace();

  /// The time of the last evaluation as its caller saw it: 0 until one has succeeded.
  void set_seconds(double seconds) { seconds_ = seconds; }
  /// Adds what the last evaluation did.
  [[nodiscard]] Statistics report(Statistics planned) const;

 private:
  void choose_devices(Device asked, bool deterministic);
  void run_graph(std::span<const double> densities, std::span<double> values,
                 const std::exception_ptr& refusal);

  std::shared_ptr<Session> session_;
  std::unique_ptr<comm::Ranks> ranks_;
  std::optional<Context> context_;
  std::unique_ptr<comm::Channel> channel_;
  std::optional<Recording> recording_;
  codelets::Devices* devices_ = nullptr;
  bool devices_only_ = false;
  int base_priority_;
  Handover::Check check_densities_;

  core::Memory workspace_;
  std::optional<Executor> executor_;
  std::optional<Handover> handover_;  ///< from the first submission
  std::vector<double> staged_values_;
  std::int64_t iterations_ = 0;
  std::optional<double> seconds_ = 0;  ///< none if the last was only submitted

  mutable std::mutex mutex_;
  std::atomic<bool> waits_for_tasks_ = false;
};

}  // namespace starfmm::tasks
