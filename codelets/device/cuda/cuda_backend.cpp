// StarPU's CUDA workers.
#include <starpu.h>
#include <starpu_cublas_v2.h>

#include <atomic>
#include <numeric>

#include "codelets/device/backend.hpp"
#include "codelets/device/cuda/cuda_queue.hpp"
#include "starfmm/error.hpp"

namespace starfmm::codelets {
namespace {

/// starpu_cublas_shutdown leaves its handles dangling.
std::atomic<bool> handles_dangle = false;

class CudaBackend final : public Backend {
 public:
  CudaBackend() : Backend(Device::cuda, STARPU_CUDA_WORKER, STARPU_CUDA) {}

  [[nodiscard]] std::vector<unsigned> find_devices(bool /*asked*/) const override {
    int count = 0;
    if (cudaGetDeviceCount(&count) != cudaSuccess) {
      static_cast<void>(cudaGetLastError());
      return {};
    }
    std::vector<unsigned> numbers(std::min(count, STARPU_MAXCUDADEVS));
    std::iota(numbers.begin(), numbers.end(), 0);
    return numbers;
  }

  /// A second starpu_cublas_init would replace a host's handles.
  void start(bool owned) const override {
    if (handles_dangle.exchange(false) || owned || starpu_cublas_get_local_handle() == nullptr)
      starpu_cublas_init();
  }

  void stop(bool owned) const override {
    if (!owned) return;
    starpu_cublas_shutdown();
    handles_dangle = true;
  }

  [[nodiscard]] std::unique_ptr<core::device::Queue> open_queue() const override {
    // StarPU does not check its own cublasCreate.
    if (starpu_cublas_get_local_handle() == nullptr) throw Error("cuBLAS did not start on a CUDA device");
    return make_cuda_queue(starpu_cuda_get_local_stream(), starpu_cublas_get_local_handle);
  }

  [[nodiscard]] void* address_of(void* buffer) const override {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): StarPU keeps addresses as integers.
    return reinterpret_cast<void*>(STARPU_VECTOR_GET_PTR(buffer));
  }

  [[nodiscard]] bool wants_pinned_memory() const override { return true; }
};

}  // namespace

const Backend* cuda_backend() {
  static const auto* const backend = new CudaBackend;
  return backend;
}

}  // namespace starfmm::codelets
