// Ways to deal a problem's rows out to ranks.
#pragma once

#include "tests/support/problems.hpp"

namespace starfmm::test {

enum class Deal { in_turn, in_runs, all_to_the_last, none_to_the_even };
inline constexpr int deals = 4;

struct Dealing {
  [[nodiscard]] bool holds(std::size_t row, std::size_t rows) const {
    const std::size_t count = ranks;
    const std::size_t odd = count == 1 ? 0 : 1 + 2 * (row % (count / 2));
    const std::array holders{row % count, row * count / rows, count - 1, odd};
    return static_cast<int>(holders[static_cast<int>(deal)]) == rank;
  }

  [[nodiscard]] Numbers share(const Numbers& all, std::size_t width) const {
    Numbers own;
    for (std::size_t n = 0; n < all.size(); ++n) {
      if (holds(n / width, all.size() / width)) own.push_back(all[n]);
    }
    return own;
  }

  Deal deal;
  int rank;
  int ranks;
};

}  // namespace starfmm::test
