#include "tools/cli/measure.hpp"

#include <fmt/core.h>

namespace starfmm::cli {

Measurement measure(const comm::Ranks& ranks, const Runtime& runtime, const Problem& problem,
                    const Repeats& repeats) {
  // The library's collectives know nothing of the command's, so the ranks meet before each.
  repeats.tell("planning");
  ranks.checkpoint();
  Plan plan(runtime, problem.kernel, problem.points(), problem.options);
  Measurement best;
  best.values.columns = plan.values_per_target();
  best.values.numbers.resize(plan.target_count() * best.values.columns);
  for (int round = 1; round <= repeats.count; ++round) {
    repeats.tell(repeats.count == 1 ? "evaluating"
                                    : fmt::format("evaluating, {} of {}", round, repeats.count));
    ranks.checkpoint();
    if (round > 1 && repeats.rebalance) plan.rebalance();
    plan.evaluate(problem.densities, best.values.numbers);
    keep_if_quickest(ranks, plan, problem.options.trace, best);
  }
  return best;
}

}  // namespace starfmm::cli
