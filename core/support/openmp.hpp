// Asks a host's OpenMP runtime, if it has one. The library links none.
#pragma once

#include <vector>

namespace starfmm::core {

/// The hardware threads of all OpenMP's places. Empty unless it binds threads, the initial one included.
std::vector<int> openmp_places();

/// Parallel regions that the calling thread opens have one thread while this lives.
class SingleOpenmpThread {
 public:
  SingleOpenmpThread();
  ~SingleOpenmpThread();
  SingleOpenmpThread(const SingleOpenmpThread&) = delete;
  SingleOpenmpThread& operator=(const SingleOpenmpThread&) = delete;

 private:
  int before_ = 1;
};

}  // namespace starfmm::core
