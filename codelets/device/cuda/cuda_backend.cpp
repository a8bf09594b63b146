// StarPU's CUDA workers.
#include <starpu.h>
#include <starpu_cublas_v2.h>

#include <atomic>
#include <future>

#include "codelets/device/backend.hpp"
#include "codelets/device/cuda/cuda_queue.hpp"
#include "starfmm/error.hpp"

namespace starfmm::codelets {
namespace {

/// starpu_cublas_shutdown leaves its handles dangling.
std::atomic<bool> handles_dangle = false;

void check(cudaError_t status, unsigned number) {
  if (status != cudaSuccess)
    throw Error("CUDA device " + std::to_string(number) + " cannot be used: " + cudaGetErrorString(status));
}

int attribute_of(int device, cudaDeviceAttr name) {
  int value = 0;
  check(cudaDeviceGetAttribute(&value, name, device), device);
  return value;
}

class CudaBackend final : public Backend {
 public:
  CudaBackend() : Backend(Device::cuda, STARPU_CUDA_WORKER, STARPU_CUDA) {}

  [[nodiscard]] std::vector<unsigned> find_devices(bool /*asked*/) const override {
    int count = 0;
    if (cudaGetDeviceCount(&count) != cudaSuccess) {
      static_cast<void>(cudaGetLastError());
      return {};
    }
    std::vector<unsigned> numbers;
    for (int n = 0; n < std::min(count, STARPU_MAXCUDADEVS); ++n) {
      const int capability = 10 * attribute_of(n, cudaDevAttrComputeCapabilityMajor) +
                             attribute_of(n, cudaDevAttrComputeCapabilityMinor);
      if (capability >= STARFMM_LOWEST_CAPABILITY &&
          attribute_of(n, cudaDevAttrComputeMode) != cudaComputeModeProhibited)
        numbers.push_back(n);
    }
    return numbers;
  }

  [[nodiscard]] std::string identity(unsigned number) const override {
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, static_cast<int>(number)), number);
    return {std::begin(properties.uuid.bytes), std::end(properties.uuid.bytes)};
  }

  void read_rates(unsigned number, Machine::DeviceRates& rates) const override {
    const auto attribute = [&](cudaDeviceAttr name) {
      return static_cast<double>(attribute_of(static_cast<int>(number), name));
    };
    const double processors = attribute(cudaDevAttrMultiProcessorCount);
    const double capability =
        10 * attribute(cudaDevAttrComputeCapabilityMajor) + attribute(cudaDevAttrComputeCapabilityMinor);
    const double lanes = capability <= 80 ? 64 : 128;
    constexpr double usable_bandwidth = 0.85;
    // Both clocks are in kilohertz.
    rates.single_gflops = 2e-6 * processors * lanes * attribute(cudaDevAttrClockRate);
    rates.double_gflops =
        rates.single_gflops / std::max(1.0, attribute(cudaDevAttrSingleToDoublePrecisionPerfRatio));
    rates.gigabytes_per_second = usable_bandwidth * 2e-6 * attribute(cudaDevAttrMemoryClockRate) *
                                 attribute(cudaDevAttrGlobalMemoryBusWidth) / 8;
    rates.threads_to_fill = 512 * processors;
  }

  /// Also finds a GPU that another process holds for itself, on which StarPU would exit.
  [[nodiscard]] core::Index free_bytes(unsigned number) const override {
    std::size_t free = 0;
    std::size_t total = 0;
    with_device(number, [&] { check(cudaMemGetInfo(&free, &total), number); });
    return static_cast<core::Index>(free);
  }

  /// StarPU cuts small arrays from pieces of 32 MB, and keeps four that are empty.
  [[nodiscard]] core::Index withheld_bytes() const override { return 5 * (core::Index{32} << 20); }

  /// The current device and the last error belong to a thread, and choosing a device opens a context on it.
  void with_device(unsigned number, const std::function<void()>& body) const override {
    std::async(std::launch::async, [&] {
      check(cudaSetDevice(static_cast<int>(number)), number);
      body();
    }).get();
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
