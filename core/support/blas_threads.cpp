#include "core/support/blas_threads.hpp"

#include <dlfcn.h>

#include <array>
#include <mutex>

#include "core/support/blas_interface.hpp"

// A function is null unless its library is in the process. Several may be: LAPACK can bring a BLAS of its
// own. NOLINTBEGIN(readability-identifier-naming)
extern "C" {
[[gnu::weak, gnu::visibility("default")]] int openblas_get_parallel();
[[gnu::weak, gnu::visibility("default")]] int openblas_get_num_threads();
[[gnu::weak, gnu::visibility("default")]] void openblas_set_num_threads(int count);
[[gnu::weak, gnu::visibility("default")]] char* openblas_get_config();
// BLIS counts in 32 or 64 bits, as it was built. Either passes in the low half of a register.
[[gnu::weak, gnu::visibility("default")]] int bli_thread_get_num_threads();
[[gnu::weak, gnu::visibility("default")]] void bli_thread_set_num_threads(long count);
[[gnu::weak, gnu::visibility("default")]] const char* bli_info_get_version_str();
[[gnu::weak, gnu::visibility("default")]] int MKL_Set_Num_Threads_Local(int count);
[[gnu::weak, gnu::visibility("default")]] void MKL_Get_Version_String(char* text, int length);
}
// NOLINTEND(readability-identifier-naming)

namespace starfmm::core {
namespace {

struct HostSettings {
  std::mutex mutex;
  int holders = 0;
  int openblas_threads = 1;
  long blis_threads = 1;
};

HostSettings& host_settings() {
  static HostSettings instance;
  return instance;
}

/// An OpenBLAS on OpenMP asks the calling thread's setting, and its own switch would change the host's.
bool has_openblas_on_openmp() { return openblas_get_parallel != nullptr && openblas_get_parallel() == 2; }
bool has_openblas_on_pthreads() { return openblas_get_parallel != nullptr && openblas_get_parallel() == 1; }

/// Returns the number before. Some versions of BLIS keep it for each thread, and others for the process.
long make_blis_single() {
  const long before = bli_thread_get_num_threads != nullptr ? bli_thread_get_num_threads() : 1;
  if (before > 1) bli_thread_set_num_threads(1);
  return before;
}

void restore_blis(long before) {
  if (before > 1) bli_thread_set_num_threads(before);
}

template <class Function>
std::string file_of(Function* function) {
  Dl_info info{};
  const bool found = function != nullptr && dladdr(reinterpret_cast<void*>(function), &info) != 0;
  return found && info.dli_fname != nullptr ? info.dli_fname : "";
}

}  // namespace

SingleThreadedBlas::SingleThreadedBlas() {
  HostSettings& host = host_settings();
  const std::lock_guard lock(host.mutex);
  if (host.holders++ > 0) return;
  host.blis_threads = make_blis_single();
  if (!has_openblas_on_pthreads()) return;
  host.openblas_threads = openblas_get_num_threads();
  openblas_set_num_threads(1);
}

SingleThreadedBlas::~SingleThreadedBlas() {
  HostSettings& host = host_settings();
  const std::lock_guard lock(host.mutex);
  if (--host.holders > 0) return;
  restore_blis(host.blis_threads);
  if (has_openblas_on_pthreads()) openblas_set_num_threads(host.openblas_threads);
}

BlasOnThisThread::BlasOnThisThread() : blis_threads_(make_blis_single()) {
  if (MKL_Set_Num_Threads_Local != nullptr) mkl_threads_ = MKL_Set_Num_Threads_Local(1);
  // Other libraries, such as Arm's and NVIDIA's, take their threads from OpenMP.
  const bool is_known = openblas_get_parallel != nullptr || bli_thread_get_num_threads != nullptr ||
                        MKL_Set_Num_Threads_Local != nullptr;
  if (!is_known || has_openblas_on_openmp()) openmp_.emplace();
}

BlasOnThisThread::~BlasOnThisThread() {
  if (MKL_Set_Num_Threads_Local != nullptr) MKL_Set_Num_Threads_Local(mkl_threads_);
  restore_blis(blis_threads_);
}

std::string blas_version() {
  const std::string file = file_of(cblas::cblas_dgemm);
  if (bli_info_get_version_str != nullptr && file_of(bli_info_get_version_str) == file)
    return std::string("BLIS ") + bli_info_get_version_str();
  if (MKL_Get_Version_String != nullptr && file_of(MKL_Get_Version_String) == file) {
    std::array<char, 256> text{};
    MKL_Get_Version_String(text.data(), text.size() - 1);
    const std::string version(text.data());
    return version.substr(0, version.find_last_not_of(' ') + 1);
  }
  if (openblas_get_config != nullptr && file_of(openblas_get_config) == file) return openblas_get_config();
  return file.empty() ? "unknown" : file;
}

}  // namespace starfmm::core
