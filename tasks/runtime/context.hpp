// The workers and the policy that run one plan.
#pragma once

#include "tasks/graph/graph.hpp"
#include "tasks/runtime/session.hpp"

namespace starfmm::tasks {

/// One of StarPU's scheduling contexts. Set-up code uses it as its workers.
class Context final : public core::Workers {
 public:
  /// -1 is the calling thread's current one. Throws InputError for one that cannot run a plan.
  explicit Context(const Session& session, int id = -1);

  [[nodiscard]] unsigned id() const { return id_; }
  /// Throws Error if the host has deleted it.
  void require_alive() const;
  [[nodiscard]] const std::vector<int>& workers() const { return workers_; }
  [[nodiscard]] std::vector<int> workers_of(starpu_worker_archtype type) const;
  [[nodiscard]] int count_of(starpu_worker_archtype type) const;

  [[nodiscard]] int count() const override { return count_of(STARPU_CPU_WORKER); }
  void for_each(core::Index items, const std::function<void(core::Index)>& body) const override;

  /// The nearest that the policy has, for a CPU task that is not part of a graph.
  [[nodiscard]] int priority_near(std::int64_t wanted) const;

  /// For benchmarks: the time that `for_each` has taken so far, on loops that workers could share.
  [[nodiscard]] double shared_seconds() const { return shared_seconds_; }

 private:
  void share_out(core::Index items, const std::function<void(core::Index)>& body) const;

  const Session& session_;
  unsigned id_;
  std::vector<int> workers_;
  mutable std::atomic<double> shared_seconds_ = 0;
};

}  // namespace starfmm::tasks
