#include "tools/cli/measure.hpp"

#include <fmt/core.h>

namespace starfmm::cli {

Measurement measure(const comm::Ranks& ranks, const Runtime& runtime, const Problem& problem,
                    const Repeats& repeats) {
  // The library's collectives know nothing of the command's, so the ranks meet before each.
  repeats.tell("planning");
  ranks.checkpoint();
  Plan plan(runtime, problem.kernel, problem.sources, problem.targets(), problem.options);
  Measurement best;
  best.values.columns = plan.values_per_target();
  best.values.numbers.resize(plan.target_count() * best.values.columns);
  for (int round = 1; round <= repeats.count; ++round) {
    repeats.tell(repeats.count == 1 ? "evaluating"
                                    : fmt::format("evaluating, {} of {}", round, repeats.count));
    ranks.checkpoint();
    if (round > 1 && repeats.rebalance) plan.rebalance();
    plan.evaluate(problem.densities, best.values.numbers);
    Timeline timeline = problem.options.trace ? plan.take_trace() : Timeline();
    Statistics latest = plan.statistics();
    latest.evaluate_seconds = ranks.reduced(latest.evaluate_seconds, comm::Fold::max);
    if (round > 1 && latest.evaluate_seconds >= best.statistics.evaluate_seconds) continue;
    best.statistics = std::move(latest);
    best.timeline = std::move(timeline);
  }
  return best;
}

}  // namespace starfmm::cli
