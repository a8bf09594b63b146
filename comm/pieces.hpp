// Cuts the densities or values that go from one rank to another into messages.
#pragma once

#include <algorithm>
#include <vector>

#include "comm/messages.hpp"

namespace starfmm::comm {

/// No work can start before the first densities arrive, and none is left when the last values leave. So those
/// go in a short message, which MPI sends without asking the receiver first, and ever longer ones travel
/// while the ranks work. Piece 0 is the shortest. It holds the last points along the Morton curve, whose
/// mutual near pairs need no others.
class Pieces {
 public:
  /// For so many points, of so many numbers each.
  Pieces(Index points, Index rows) : ends_{points} {
    constexpr Index shortest_bytes = 48 << 10;
    for (Index size = std::max<Index>(1, shortest_bytes / 8 / rows); ends_.back() > 0; size *= 4)
      ends_.push_back(ends_.back() > 2 * size && count() + 1 < most_pieces ? ends_.back() - size : 0);
  }

  [[nodiscard]] int count() const { return static_cast<int>(ends_.size()) - 1; }
  [[nodiscard]] Index first(int piece) const { return ends_[piece + 1]; }
  [[nodiscard]] Index size(int piece) const { return ends_[piece] - ends_[piece + 1]; }
  [[nodiscard]] int holding(Index point) const {
    int piece = 0;
    while (first(piece) > point) ++piece;
    return piece;
  }

 private:
  std::vector<Index> ends_;  ///< falling, to 0
};

}  // namespace starfmm::comm
