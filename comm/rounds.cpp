#include "comm/rounds.hpp"

#include <algorithm>

namespace starfmm::comm {

Messages plan_rounds(const Ranks& ranks, std::map<Item, RankRuns> offered) {
  struct Notice {
    Item item;
    tree::Range readers;
  };
  Messages messages;
  tree::Range group{0, ranks.size()};
  for (int round = 0; (Index{1} << round) < ranks.size(); ++round) {
    const int middle = group.begin + (group.size() + 1) / 2;
    tree::Range own{group.begin, middle};
    tree::Range other{middle, group.end};
    if (ranks.rank() >= middle) std::swap(own, other);

    Parcels<Notice> notices(ranks.size());
    if (!other.empty()) {
      Message send{first_round + round, other.begin + (ranks.rank() - own.begin) % other.size()};
      for (const auto& [item, readers] : offered) {
        for (const tree::Range run : readers) {
          if (run.end <= other.begin || run.begin >= other.end) continue;
          notices[send.peer].push_back({item, run});
          if (send.items.empty() || send.items.back() != item) send.items.push_back(item);
        }
      }
      if (!send.items.empty()) messages.sends.push_back(std::move(send));
    }

    notices = ranks.exchange(std::move(notices));
    for (int peer = 0; peer < ranks.size(); ++peer) {
      if (notices[peer].empty()) continue;
      Message& receive = messages.receives.emplace_back(Message{first_round + round, peer});
      bool is_new = false;
      for (const auto& [item, run] : notices[peer]) {
        if (receive.items.empty() || receive.items.back() != item) {
          receive.items.push_back(item);
          is_new = !offered.contains(item);
        }
        // All the parts of an item have the same readers.
        if (is_new) offered[item].push_back(run);
      }
    }
    group = own;
  }
  return messages;
}

}  // namespace starfmm::comm
