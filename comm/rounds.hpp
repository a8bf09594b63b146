// Sums the parts of wide data, and spreads it to its readers, in ceil(log2 P) rounds for any P.
#pragma once

#include <map>

#include "comm/messages.hpp"

namespace starfmm::comm {

/// Collective. `offered` holds this rank's parts, with their readers.
///
/// Each round halves every group of ranks. A rank sends one partner in the other half all that it holds for
/// readers there. So each part reaches each reader by exactly one path, and parts of an item that meet on the
/// way travel on as their sum. A rank sends one message in a round, and receives two at most.
Messages plan_rounds(const Ranks& ranks, std::map<Item, RankRuns> offered);

}  // namespace starfmm::comm
