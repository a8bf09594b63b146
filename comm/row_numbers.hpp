// Numbers the callers' rows through one rank's after another's.
#pragma once

#include <algorithm>
#include <numeric>

#include "comm/ranks.hpp"

namespace starfmm::comm {

class RowNumbers {
 public:
  /// Collective.
  RowNumbers(const Ranks& ranks, Index own) : ranks_(ranks), starts_(ranks.size() + 1) {
    starts_[ranks.rank() + 1] = own;
    ranks.reduce(std::span(starts_), Fold::sum);
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  }

  /// Of this rank's.
  [[nodiscard]] Index first() const { return starts_[ranks_.rank()]; }
  [[nodiscard]] Index total() const { return starts_.back(); }
  [[nodiscard]] int holder(Index number) const {
    return static_cast<int>(std::ranges::upper_bound(starts_, number) - starts_.begin()) - 1;
  }

  /// Collective. What `answer` returns for each of the numbers, on the rank that holds it, given its row
  /// there.
  template <class Answer>
  [[nodiscard]] auto ask(std::span<const Index> numbers, const Answer& answer) const {
    using Value = decltype(answer(Index{}));
    Parcels<Index> questions(ranks_.size());
    for (const Index number : numbers) questions[holder(number)].push_back(number);
    questions = ranks_.exchange(std::move(questions));
    Parcels<Value> answers(ranks_.size());
    for (int rank = 0; rank < ranks_.size(); ++rank) {
      answers[rank].reserve(questions[rank].size());
      for (const Index number : questions[rank]) answers[rank].push_back(answer(number - first()));
    }
    answers = ranks_.exchange(std::move(answers));
    if (ranks_.size() == 1) return std::move(answers[0]);
    std::vector<Value> in_order;
    std::vector<Index> taken(ranks_.size());
    for (const Index number : numbers) in_order.push_back(answers[holder(number)][taken[holder(number)]++]);
    return in_order;
  }

 private:
  const Ranks& ranks_;
  std::vector<Index> starts_;
};

}  // namespace starfmm::comm
