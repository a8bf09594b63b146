// The failures of submitted evaluations that no wait has thrown yet.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "codelets/waiting/completion.hpp"
#include "core/support/warnings.hpp"

namespace starfmm::tasks {

class Failures {
 public:
  /// Of an evaluation that has ended, in the order of submission.
  void note(std::shared_ptr<codelets::Completion> ended) {
    failed_.push_back(std::move(ended));
    std::erase_if(failed_, [](const auto& completion) { return !completion->unheard_failure(); });
    // Only `throw_first` can tell of one that nobody else holds, and so it will never get to those after it.
    const auto orphan =
        std::ranges::find_if(failed_, [](const auto& completion) { return completion.use_count() == 1; });
    if (orphan != failed_.end()) failed_.erase(orphan + 1, failed_.end());
  }

  /// Forgets the rest.
  void throw_first() {
    for (const auto& completion : std::exchange(failed_, {})) {
      if (completion->unheard_failure()) completion->wait();
    }
  }

  /// For a plan's end.
  void warn_of_first() noexcept {
    try {
      throw_first();
    } catch (const std::exception& error) {
      core::warn(std::string("an evaluation that nobody waited for has failed: ") + error.what());
    }
  }

 private:
  std::vector<std::shared_ptr<codelets::Completion>> failed_;
};

}  // namespace starfmm::tasks
