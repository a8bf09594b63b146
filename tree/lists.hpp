// Which boxes act on which, and by what route.
#pragma once

#include <limits>
#include <span>

#include "core/support/parallel.hpp"
#include "tree/cost_model.hpp"
#include "tree/tree.hpp"

namespace starfmm::tree {

/// A box as another one sees it.
struct Link {
  BoxId box = 0;
  std::uint16_t image = core::Direction::none;     ///< which periodic copy of it: see core::ImageTable
  std::uint8_t direction = core::Direction::none;  ///< where it lies; only in Lists::far
  std::uint8_t order = 0;                          ///< of the series that the pair needs; only in Lists::m2l
};

/// A list of links for every box.
class LinkTable {
 public:
  struct Entry {
    BoxId owner;
    Link link;
  };
  LinkTable() = default;
  /// Each list comes out sorted by image and box.
  LinkTable(Index boxes, std::span<const std::vector<Entry>> parts, const core::Workers& workers = {});
  /// The lists stay in their order.
  explicit LinkTable(const std::vector<std::vector<Link>>& lists);

  [[nodiscard]] Index size() const { return std::ssize(links_); }
  [[nodiscard]] std::span<const Link> operator[](BoxId box) const {
    return {links_.data() + starts_[box], links_.data() + starts_[box + 1]};
  }

 private:
  std::vector<Index> starts_;
  std::vector<Link> links_;
};

/// Where M2M or L2L stops and starts afresh.
///
/// Each L2L errs by a fraction of the field itself. In a box 2^k times smaller, the derivative of that
/// error is 2^k times larger, while the field's own is not. So when targets take derivatives, a local
/// expansion is handed down only a few levels, and the leaves below evaluate it where it stopped.
/// Dipole sources are the same case for M2M: at a stop, a box takes its sources from the leaves again.
struct Chain {
  int length = 0;  ///< levels in a stretch; 0 for no stops
  int first = 2;   ///< the level that the first stretch starts on

  /// Whether nothing passes between the boxes of `level` and their children.
  [[nodiscard]] bool stops_at(int level) const {
    return length > 0 && level >= first && (level - first + 1) % length == 0;
  }
};

/// Which pairs there are, and which of them expansions may carry.
struct Horizon {
  int periodic_axes = 0;  ///< the root repeats along this many, from x on
  /// Boxes above this level have no expansions. Their pairs are summed directly,
  int first_level = 0;
  /// unless they are farther apart than this.
  double reach = std::numeric_limits<double>::infinity();
  /// The kernel is smooth across the boxes of this level, which is the last. So M2L joins those that touch
  /// too, and each with itself, and they have no near field with each other.
  int smooth_level = -1;
  /// The boxes above this level have plane waves, which meet no points but their own.
  int wave_levels = 0;
  /// On `first_level`, M2L joins all the boxes that do not touch, however far apart they are.
  bool joins_all = false;
};

/// The U, V, W and X lists of Ying, Biros, Zorin and Langston (2003), by receiving box.
struct Lists {
  /// U: the leaves summed directly on a leaf, itself included, and the W and X entries that are cheaper
  /// so. If `mutual`, a pair is listed once: if they touch, under the larger leaf, or else the earlier one.
  /// In a balanced tree it is always the earlier one.
  /// Another rank's leaves act one way.
  LinkTable near;
  /// V, by parents: the children of the linked box act on the owner's children that they do not touch, or on
  /// the smooth level on all. A box that is no colleague has the direction Direction::count.
  LinkTable far;
  /// What a balanced tree has in place of V: boxes of any level, by falling order.
  LinkTable m2l;
  LinkTable m2t;  ///< W
  LinkTable s2l;  ///< X
  bool mutual = false;
  bool by_pairs = false;    ///< boxes meet through `m2l`, and not by families through `far`
  bool far_images = false;  ///< the root's expansions carry the periodic images that do not touch it
  /// The boxes whose expansions are read, and so must be made. A multipole stands for this rank's sources in
  /// its box. The other ranks' sources there have a remote one.
  std::vector<bool> has_multipole;
  std::vector<bool> has_remote;
  std::vector<bool> has_local;
  Chain upward;
  Chain downward;
  int wave_levels = 0;  ///< as in Horizon

  /// Marks the multipoles that the marked ones are made from.
  void mark_descendants(const Tree& tree);

  /// Whether a box's multipole is made from points, by S2M.
  [[nodiscard]] bool starts_from_points(const Box& box) const {
    return box.is_leaf() || upward.stops_at(box.level);
  }

  /// Calls `body` for each box whose local expansion a leaf's targets evaluate.
  template <class Body>
  void for_locals(const Tree& tree, BoxId leaf, const Body& body) const {
    if (tree.boxes[leaf].is_side_leaf()) leaf = tree.boxes[leaf].parent;
    for (BoxId box = leaf; box >= 0; box = tree.boxes[box].parent) {
      if (has_local[box] && (box == leaf || downward.stops_at(tree.boxes[box].level))) body(box);
    }
  }
};

Lists build_lists(const Tree& tree, const CostModel& costs, Chain upward = {}, Chain downward = {},
                  Horizon horizon = {}, const core::Workers& workers = {});

/// Every leaf is near every other. Only the root of a periodic tree has expansions. Across ranks it cannot
/// be `mutual`.
Lists direct_lists(const Tree& tree, bool mutual, Horizon horizon = {});

}  // namespace starfmm::tree
