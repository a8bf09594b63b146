// How a thread that polls gives its core to others.
#pragma once

#include <chrono>
#include <cmath>
#include <thread>

namespace starfmm::codelets {

/// A nap that grows as the root of the time waited balances the cost of waking against that of waking late.
/// It is 0.1 ms after a millisecond, and 1 ms after a tenth of a second.
inline std::chrono::duration<double> nap_after(std::chrono::duration<double> waited) {
  return std::chrono::duration<double>(waited.count() < 2e-4 ? 0 : std::sqrt(1e-5 * waited.count()));
}

inline void nap(std::chrono::duration<double> waited) { std::this_thread::sleep_for(nap_after(waited)); }

}  // namespace starfmm::codelets
