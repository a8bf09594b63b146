// Plans a problem and evaluates it, for the time that this takes.
#pragma once

#include <chrono>

#include "tools/cli/problem.hpp"
#include "tools/io/table.hpp"

namespace starfmm::cli {

template <class Body>
double seconds_of(const Body& body) {
  const auto start = std::chrono::steady_clock::now();
  body();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

/// Of the quickest evaluation. One lasts as long as its slowest rank.
struct Measurement {
  Statistics statistics;
  Timeline timeline;  ///< on rank 0, if the problem's options ask for a trace
  io::Table values;   ///< of the last one
};

struct Repeats {
  int count = 1;
  bool rebalance = false;
  std::function<void(const std::string& stage)> tell = [](const std::string& /*stage*/) {};
};

/// Collective. Keeps the last evaluation of a plan of any kind, if it is the first or the quickest.
template <class AnyPlan>
void keep_if_quickest(const comm::Ranks& ranks, AnyPlan& plan, bool traced, Measurement& best) {
  Timeline timeline = traced ? plan.take_trace() : Timeline();
  Statistics latest = plan.statistics();
  latest.evaluate_seconds = ranks.reduced(latest.evaluate_seconds, comm::Fold::max);
  // The values are those of the last evaluation, and so is their error.
  best.statistics.error_estimate = latest.error_estimate;
  best.statistics.warnings = latest.warnings;
  best.statistics.energy = latest.energy;
  best.statistics.virial = latest.virial;
  if (!best.statistics.workers.empty() && latest.evaluate_seconds >= best.statistics.evaluate_seconds) return;
  best.statistics = std::move(latest);
  best.timeline = std::move(timeline);
}

/// Collective.
Measurement measure(const comm::Ranks& ranks, const Runtime& runtime, const Problem& problem,
                    const Repeats& repeats);

}  // namespace starfmm::cli
