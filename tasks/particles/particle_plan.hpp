// What a Plan holds.
#pragma once

#include "starfmm/kernels.hpp"
#include "tasks/execution/plan_runner.hpp"
#include "tasks/particles/late_verdicts.hpp"
#include "tasks/particles/revision.hpp"
#include "tasks/particles/tuner.hpp"
#include "tasks/verification/remedies.hpp"

namespace starfmm::tasks {

/// Its graph changes only in `revise`.
class ParticlePlan {
 public:
  /// It has no points until `place`.
  ParticlePlan(const RuntimeParts& runtime, const Kernel& kernel, const Options& options);
  /// Waits, and warns of a submission's miss that nobody has waited for.
  ~ParticlePlan();
  ParticlePlan(const ParticlePlan&) = delete;
  ParticlePlan& operator=(const ParticlePlan&) = delete;

  /// These are as Plan's `move`, `rebalance`, `evaluate`, `submit` and `wait`.
  void place(std::span<const double> sources, std::span<const double> targets);
  void rebalance();
  /// `make_values` returns the caller's array. It may throw.
  void evaluate(std::span<const double> densities, const std::function<std::span<double>()>& make_values);
  std::shared_ptr<codelets::Completion> submit(DataHandle densities, DataHandle values);
  void wait();

  [[nodiscard]] Statistics statistics();
  [[nodiscard]] std::vector<int> owners(bool of_targets) const;
  [[nodiscard]] const RowShapes& shapes() const { return shapes_; }
  [[nodiscard]] int dimensions() const { return kernel_.dimensions; }
  [[nodiscard]] PlanRunner& runner() { return runner_; }

 private:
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
  /// On one rank, when the devices have shown another speed than the plan was made for.
  void revise_for_devices();
  /// On a worker, when the densities of a submission exist.
  void check_late(std::span<const double> densities) const;

  // These are in accuracy.cpp, and are collective.
  /// Makes the plan finer and calls `again`, until the readings meet the tolerance. Warns if they cannot.
  void verify(Readings readings, std::span<const double> densities, const std::function<Readings()>& again);
  /// Returns whether a finer plan has taken this one's place.
  bool refine(const Verdict& verdict);
  /// Refines after a submission that has missed.
  void heed_submissions();
  /// See Verifier::Reference.
  [[nodiscard]] std::vector<double> finer_values(std::span<const core::Vec3> points, double tolerance,
                                                 std::span<const double> densities) const;
  /// This one is not collective.
  void await_verdict(const Executor::Job& job);

  [[nodiscard]] const comm::Ranks& ranks() const { return runner_.ranks(); }
  /// Whether nothing needs to know that the densities are finite before the graph's own tasks find out.
  [[nodiscard]] bool loads_check_densities() const;
  [[nodiscard]] bool has_background() const;
  /// Whether the plan needs a copy of the caller's points. It can restore them from its graph, if that has
  /// them all as they were given, but that would be slow if it were often.
  [[nodiscard]] bool needs_points() const;
  void require_graph() const;

  RuntimeParts runtime_;
  Kernel definition_;
  detail::KernelModel kernel_;
  Options options_;  ///< the caller's, or the tuner's
  Margins margins_;
  RowShapes shapes_;
  KeptPoints kept_;          ///< if `needs_points`
  double min_distance_ = 0;  ///< the Domain's
  core::ProbeRecord probes_;
  State state_ = State::without_graph;

  std::optional<Tuner> tuner_;
  bool tuner_waits_ = false;  ///< it wants other options than the graph has
  bool moves_ = false;        ///< the tuner's last graph was made because the caller moved the points

  std::int64_t evaluations_ = 0;
  bool devices_differ_ = false;  ///< from the speed that the graph was made for

  std::optional<PlacedPoints> placed_;
  std::optional<Verifier> verifier_;
  Arithmetics arithmetics_;
  Calibration calibration_;
  LateVerdicts late_;
  bool cannot_refine_ = false;  ///< all remedies have been refused, for these points
  bool workers_submit_ = false;
  bool has_submitted_ = false;    ///< since the ranks last agreed on the misses of submissions
  bool checks_densities_ = true;  ///< for neutrality, which holds only to the caller's own tolerance
  double error_estimate_ = NAN;
  int refinements_ = 0;

  std::optional<comm::Share> share_;  ///< only its routes
  Shares shares_;
  Statistics statistics_;
  PlanRunner runner_;
};

}  // namespace starfmm::tasks
