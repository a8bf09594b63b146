#include "comm/meeting.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace starfmm::test {
namespace {

TEST(Meeting, EveryRankGetsEveryPartOnceAndInOneOrder) {
  for (const int size : {1, 2, 3, 7, 8, 9, 17, 63, 64, 65, 100, 513}) {
    std::vector<std::vector<comm::MeetingStep>> steps;
    for (int rank = 0; rank < size; ++rank) steps.push_back(comm::meeting_steps(rank, size));
    // A step's message holds what its sender has from its own steps before that one.
    const std::function<std::vector<int>(int, std::size_t)> after = [&](int rank, std::size_t count) {
      if (count == 0) return std::vector{rank};
      std::vector<int> parts;
      for (const int peer : steps[rank][count - 1].from) {
        const auto sends = [&](const comm::MeetingStep& step) {
          return std::ranges::count(step.to, rank) == 1;
        };
        const std::size_t step =
            peer == rank ? count - 1 : std::ranges::find_if(steps[peer], sends) - steps[peer].begin();
        if (step == steps[peer].size()) return std::vector<int>();
        std::ranges::copy(after(peer, step), std::back_inserter(parts));
      }
      return parts;
    };
    std::vector<int> all(size);
    std::iota(all.begin(), all.end(), 0);
    std::size_t unreceived = 0;
    for (int rank = 0; rank < size; ++rank) {
      ASSERT_EQ(after(rank, steps[rank].size()), all) << rank << " of " << size;
      ASSERT_LT(std::pow(8.0, std::ssize(steps[rank]) - 1), size);
      for (const comm::MeetingStep& step : steps[rank]) unreceived += step.to.size() + 1 - step.from.size();
    }
    EXPECT_EQ(unreceived, 0);
  }
}

}  // namespace
}  // namespace starfmm::test
