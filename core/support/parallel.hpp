// How set-up code borrows the runtime's workers without knowing the runtime.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>

namespace starfmm::core {

using Index = std::ptrdiff_t;

template <class Integer>
constexpr Integer divide_up(Integer value, Integer divisor) {
  return (value + divisor - 1) / divisor;
}
template <class Integer>
constexpr Integer round_up(Integer value, Integer multiple) {
  return divide_up(value, multiple) * multiple;
}

class Workers {
 public:
  virtual ~Workers() = default;
  [[nodiscard]] virtual int count() const { return 1; }

  /// Calls body(0) to body(items - 1) in any order, waits, and rethrows an exception of theirs.
  /// This base class runs them on the calling thread. Calls do not nest.
  virtual void for_each(Index items, const std::function<void(Index)>& body) const {
    for (Index item = 0; item < items; ++item) body(item);
  }

  /// These workers, or for so few points that waking them would not pay, the calling thread.
  [[nodiscard]] const Workers& for_points(Index points) const {
    static const Workers alone;
    return points < 30000 ? alone : *this;
  }

  /// Covers [0, size) with calls of body(begin, end), on ranges of about `grain` or more.
  void for_ranges(Index size, Index grain, const std::function<void(Index, Index)>& body) const {
    const Index parts = std::min(divide_up(size, grain), Index{8} * count());
    for_each(parts, [&](Index part) { body(size * part / parts, size * (part + 1) / parts); });
  }
};

}  // namespace starfmm::core
