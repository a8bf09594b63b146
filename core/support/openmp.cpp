#include "core/support/openmp.hpp"

extern "C" {
[[gnu::weak, gnu::visibility("default")]] int omp_get_max_threads();
[[gnu::weak, gnu::visibility("default")]] void omp_set_num_threads(int count);
[[gnu::weak, gnu::visibility("default")]] int omp_get_num_places();
[[gnu::weak, gnu::visibility("default")]] int omp_get_place_num_procs(int place);
[[gnu::weak, gnu::visibility("default")]] void omp_get_place_proc_ids(int place, int* ids);
}

namespace starfmm::core {

std::vector<int> openmp_places() {
  std::vector<int> threads;
  for (int place = 0; omp_get_num_places != nullptr && place < omp_get_num_places(); ++place) {
    const std::size_t first = threads.size();
    threads.resize(first + omp_get_place_num_procs(place));
    omp_get_place_proc_ids(place, threads.data() + first);
  }
  return threads;
}

SingleOpenmpThread::SingleOpenmpThread() {
  if (omp_get_max_threads != nullptr) before_ = omp_get_max_threads();
  if (before_ != 1) omp_set_num_threads(1);
}

SingleOpenmpThread::~SingleOpenmpThread() {
  if (before_ != 1) omp_set_num_threads(before_);
}

}  // namespace starfmm::core
