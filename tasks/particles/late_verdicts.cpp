#include "tasks/particles/late_verdicts.hpp"

#include <cmath>

namespace starfmm::tasks {

void LateVerdicts::Hearing::hold() {
  std::call_once(held, [this] {
    if (!std::isnan(readings->front())) verdict = judge(*readings);
    readings.reset();
  });
}

void LateVerdicts::expect(const Executor::Job& job, Judge judge) {
  const auto hearing = std::make_shared<Hearing>();
  hearing->readings = job.readings;
  hearing->judge = std::move(judge);
  job.completion->on_wait([hearing] { hearing->hold(); });
  awaited_.push_back({job.completion, hearing});
}

void LateVerdicts::collect() {
  while (!awaited_.empty() && awaited_.front().completion->is_done()) {
    const Awaited ended = std::move(awaited_.front());
    awaited_.pop_front();
    ended.hearing->hold();
    const std::optional<Verdict>& verdict = ended.hearing->verdict;
    if (!verdict) continue;
    last_ = verdict;
    if (!ended.outdated && !verdict->holds() && (!miss_ || verdict->excess > miss_->excess)) miss_ = verdict;
  }
}

void LateVerdicts::outdate() {
  for (Awaited& each : awaited_) each.outdated = true;
  miss_.reset();
}

}  // namespace starfmm::tasks
