// How all ranks come to hold the same total of their parts, with few waits for the network.
#pragma once

#include <vector>

namespace starfmm::comm {

/// The most totals that one step joins.
inline constexpr int most_in_a_step = 8;

/// A rank sends its total so far to some ranks, and replaces it with the total of those that it receives.
struct MeetingStep {
  std::vector<int> to;
  /// This rank is among them. Totals that are joined in this order come out the same to the bit on all ranks.
  std::vector<int> from;
};

/// One step for up to 8 ranks, two for up to 64, and so on. Two ranks meet in at most one step.
std::vector<MeetingStep> meeting_steps(int rank, int size);

}  // namespace starfmm::comm
