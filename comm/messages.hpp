// What the ghost messages of an evaluation hold.
#pragma once

#include "comm/essential_tree.hpp"

namespace starfmm::comm {

struct Item {
  enum class Kind : std::int32_t { densities, multipole, moments };
  Kind kind = Kind::densities;
  BoxName box;
  std::int32_t extent = 0;  ///< the box's sources for densities, and its level for a multipole

  auto operator<=>(const Item&) const = default;  // NOLINT(modernize-use-nullptr): a false alarm
};

/// Each is also the tag of its messages.
enum Stage {
  densities_to_owners,
  ghost_densities,
  ghost_multipoles,
  values_to_callers,
  readings,
  first_round
};

/// A send holds the rank's own part of each item. In a round, it adds the parts from earlier rounds.
struct Message {
  int stage = 0;
  int peer = 0;
  std::vector<Item> items;
};

/// In the order of their stages.
struct Messages {
  std::vector<Message> sends;
  std::vector<Message> receives;
};

}  // namespace starfmm::comm
