// What a rank's lists need from other ranks, and the messages that bring it.
#pragma once

#include "comm/messages.hpp"
#include "tree/lists.hpp"

namespace starfmm::comm {

struct Ghosts {
  /// The leaves of one other rank whose sources act here.
  struct Block {
    std::vector<tree::BoxId> leaves;  ///< in Morton order
    std::vector<double> coordinates;  ///< x, y, z of each source
    std::vector<double> attributes;   ///< likewise a row for each
    int owner = 0;
  };

  Ghosts() = default;
  /// Collective. Marks in `lists` the multipoles that other ranks are sent. `moments` says that the ranks sum
  /// those of a periodic background.
  Ghosts(const Ranks& ranks, const Share& share, const Directory& directory, const tree::Tree& tree,
         tree::Lists& lists, bool moments);

  /// Collective. Brings the blocks' coordinates and attributes from the points that each rank owns.
  void fetch_points(const Ranks& ranks, const tree::PointSets& owned);

  std::vector<Block> blocks;
  Parcels<std::int32_t> lent;  ///< the rows of this rank's sources that each other rank has as ghosts
  Messages messages;
};

Item densities_of(const tree::Tree& tree, const Directory& directory, tree::BoxId box);
Item multipole_of(const tree::Tree& tree, const Directory& directory, tree::BoxId box);

}  // namespace starfmm::comm
