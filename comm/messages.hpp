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

/// The most pieces that the densities or the values between two ranks are cut into.
inline constexpr int most_pieces = 5;

/// From patches to planes, on to sheets, back to planes, and back to patches. A plan has up to two meshes.
inline constexpr int mesh_stages = 4;

/// Each is also the tag of its messages. A piece adds its number to that.
enum Stage {
  densities_to_owners = 0,
  ghost_densities = densities_to_owners + most_pieces,
  ghost_multipoles = ghost_densities + 1,
  values_to_callers = ghost_multipoles + 1,
  meshes = values_to_callers + most_pieces,
  readings = meshes + 2 * mesh_stages,
  first_round = readings + 1
};

/// The stage of a tag.
constexpr int stage_of(int tag) {
  if (tag < ghost_densities) return densities_to_owners;
  if (tag >= meshes && tag < readings) return meshes;
  return tag >= values_to_callers && tag < meshes ? values_to_callers : tag;
}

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
