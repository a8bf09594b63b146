// What a Plan holds.
#pragma once

#include "starfmm/kernels.hpp"
#include "tasks/execution/plan_runner.hpp"
#include "tasks/particles/revision.hpp"
#include "tasks/particles/tuner.hpp"

namespace starfmm::tasks {

/// Its graph changes only in `revise`.
class ParticlePlan {
 public:
  /// It has no points until `place`.
  ParticlePlan(const Runtime& runtime, const Kernel& kernel, const Options& options);

  /// These are as Plan's `move`, `rebalance`, `evaluate` and `submit`.
  void place(std::span<const double> sources, std::span<const double> targets);
  void rebalance();
  /// `make_values` returns the caller's array. It may throw.
  void evaluate(std::span<const double> densities, const std::function<std::span<double>()>& make_values);
  std::shared_ptr<codelets::Completion> submit(DataHandle densities, DataHandle values);

  [[nodiscard]] Statistics statistics() const;
  [[nodiscard]] std::vector<int> owners(bool of_targets) const;
  [[nodiscard]] const RowShapes& shapes() const { return shapes_; }
  [[nodiscard]] int dimensions() const { return kernel_.dimensions; }
  [[nodiscard]] PlanRunner& runner() { return runner_; }

 private:
  /// A copy of the caller's points, with z = 0 for those in the plane.
  struct KeptPoints {
    [[nodiscard]] tree::PointSets sets() const {
      return targets ? tree::PointSets{sources, *targets} : tree::PointSets{sources};
    }

    std::vector<double> sources;
    std::optional<std::vector<double>> targets;
  };

  /// A revision that is refused while it is planned leaves the state as it was. One that fails later, when
  /// the old graph is gone, leaves it `without_graph` until `place` succeeds.
  enum class State { without_graph, ready };

  /// The plan as it stands, for the caller to change.
  [[nodiscard]] Revision revision(Revision::Reason reason) const;
  /// Collective. Plans again, and replaces the graph.
  void revise(const Revision& next);
  /// The same with the tuner's options, if there is one. A trial that is refused is no fault of the caller's.
  void revise_as_tuned(Revision next);
  /// Tells the tuner of the last evaluation, if that was on the present graph. Returns whether it wants
  /// another.
  bool consult_tuner();
  /// Without screening, one or two periodic axes need a neutral cell. With three, the first densities that
  /// are far from neutral have the plan revised. Returns whether they did.
  bool heed_net_density(std::span<const double> densities);
  void revise_for_charge();
  /// On a worker, when the densities of a submission exist.
  void check_late(std::span<const double> densities) const;

  [[nodiscard]] const comm::Ranks& ranks() const { return runner_.ranks(); }
  [[nodiscard]] bool has_background() const;
  /// Whether the plan may be revised for another reason than new points.
  [[nodiscard]] bool needs_points() const;
  void require_graph() const;

  detail::KernelModel kernel_;
  Options options_;
  Margins margins_;
  RowShapes shapes_;
  KeptPoints kept_;
  core::ProbeRecord probes_;
  State state_ = State::without_graph;

  std::optional<Tuner> tuner_;
  bool tuner_waits_ = false;  ///< it wants other options than the graph has
  bool moves_ = false;        ///< the tuner's last graph was made because the caller moved the points

  std::optional<comm::Share> share_;  ///< only its routes
  Shares shares_;
  Statistics statistics_;
  PlanRunner runner_;
};

}  // namespace starfmm::tasks
