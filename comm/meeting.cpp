#include "comm/meeting.hpp"

#include <algorithm>
#include <cstdint>

namespace starfmm::comm {

// The ranks are cut into nearly equal groups, and those again. Once each group has its own total, a rank gets
// that of every other group from the member whose place there matches its own.
std::vector<MeetingStep> meeting_steps(int rank, int size) {
  std::vector<MeetingStep> steps;
  for (int first = 0, count = size; count > 1;) {
    const int groups = std::min(count, most_in_a_step);
    const auto start = [&](int group) {
      return first + static_cast<int>(std::int64_t{count} * group / groups);
    };
    const auto members = [&](int group) { return start(group + 1) - start(group); };
    int own = 0;
    while (start(own + 1) <= rank) ++own;
    const int place = rank - start(own);

    MeetingStep& step = steps.emplace_back();
    for (int group = 0; group < groups; ++group) {
      step.from.push_back(start(group) + place % members(group));
      for (int other = place; group != own && other < members(group); other += members(own))
        step.to.push_back(start(group) + other);
    }
    const int next_count = members(own);
    first = start(own);
    count = next_count;
  }
  std::ranges::reverse(steps);
  return steps;
}

}  // namespace starfmm::comm
