#include "codelets/device/cuda/cuda_queue.hpp"

#include <cuda_runtime_api.h>

#include <array>
#include <list>
#include <map>

#include "codelets/device/cuda/compiled.hpp"
#include "core/device/column_major.hpp"
#include "core/device/modules.hpp"
#include "starfmm/error.hpp"

namespace starfmm::codelets {
namespace {

using namespace core::device;

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  static_cast<void>(cudaGetLastError());  // or the next caller's check would meet it
  throw Error(std::string(call) + " failed on a CUDA device: " + cudaGetErrorString(status));
}

void check(cublasStatus_t status, const char* call) {
  if (status != CUBLAS_STATUS_SUCCESS)
    throw Error(std::string(call) + " failed: " + cublasGetStatusString(status));
}

/// Gives a cuBLAS handle our stream and pointer mode, and then the host's again: the handle is shared.
class BorrowedBlas {
 public:
  BorrowedBlas(cublasHandle_t handle, cudaStream_t stream) : handle_(handle), stream_(stream) {
    check(cublasGetPointerMode(handle, &mode_before_), "cublasGetPointerMode");
    check(cublasGetStream(handle, &stream_before_), "cublasGetStream");
    check(cublasSetPointerMode(handle, CUBLAS_POINTER_MODE_HOST), "cublasSetPointerMode");
    // Setting a stream also drops the handle's workspace.
    if (stream_before_ != stream) check(cublasSetStream(handle, stream), "cublasSetStream");
  }

  void give_back() const {
    check(cublasSetPointerMode(handle_, mode_before_), "cublasSetPointerMode");
    if (stream_before_ != stream_) check(cublasSetStream(handle_, stream_before_), "cublasSetStream");
  }

 private:
  cublasHandle_t handle_;
  cudaStream_t stream_;
  cublasPointerMode_t mode_before_ = CUBLAS_POINTER_MODE_HOST;
  cudaStream_t stream_before_ = nullptr;
};

int current_capability() {
  int device = 0;
  int major = 0;
  int minor = 0;
  check(cudaGetDevice(&device), "cudaGetDevice");
  check(cudaDeviceGetAttribute(&major, cudaDevAttrComputeCapabilityMajor, device), "cudaDeviceGetAttribute");
  check(cudaDeviceGetAttribute(&minor, cudaDevAttrComputeCapabilityMinor, device), "cudaDeviceGetAttribute");
  return 10 * major + minor;
}

class CudaQueue final : public Queue {
 public:
  CudaQueue(cudaStream_t stream, cublasHandle_t (*blas)()) : stream_(stream), blas_(blas) {
    // cuBLAS loads its kernels on the first call, which should not be a task's.
    void* array = nullptr;
    check(cudaMalloc(&array, 3 * sizeof(double)), "cudaMalloc");
    const std::unique_ptr<void, cudaError_t (*)(void*)> owner(array, cudaFree);
    check(cudaMemsetAsync(array, 0, 3 * sizeof(double), stream), "cudaMemsetAsync");
    CudaQueue::run(Gemm{{0, 0}, {0, 1}, {0, 2}, 1, 1, 1}, {&array, 1});
    check(cudaStreamSynchronize(stream), "cudaStreamSynchronize");
  }
  CudaQueue(const CudaQueue&) = delete;
  CudaQueue& operator=(const CudaQueue&) = delete;

  void load(const Module& module) override {
    if (kernels_.contains(&module)) return;
    std::vector<const void*> kernels;
    for (const std::string& name : module.kernels) {
      for (const CompiledKernel& compiled : compiled_kernels()) {
        if (compiled.module == module.key && compiled.name == name) kernels.push_back(compiled.function);
      }
    }
    if (kernels.size() != module.kernels.size()) kernels = compile(module);
    // CUDA loads a kernel when it is first named. This also finds a GPU that the build has no code for.
    for (const void* kernel : kernels) {
      cudaFuncAttributes attributes{};
      check(cudaFuncGetAttributes(&attributes, kernel), "loading a kernel");
    }
    kernels_[&module] = std::move(kernels);
  }

  void run(const Launch& launch, Arrays arrays) override {
    std::array<const void*, record_position + 1 + copy_inputs> arguments{};
    arguments[record_position] = launch.record.data();
    for (std::size_t n = 0; n < launch.arrays.size(); ++n)
      arguments.at(n < record_position ? n : n + 1) = &arrays[launch.arrays[n]];
    check(cudaLaunchKernel(kernels_.at(launch.module).at(launch.kernel),
                           dim3(static_cast<unsigned>(launch.groups)), dim3(launch.threads),
                           const_cast<void**>(arguments.data()), 0, stream_),
          launch.module->kernels[launch.kernel].c_str());
  }

  void run(const Gemm& gemm, Arrays arrays) override {
    const auto at = [&](const Place& place) {
      return static_cast<double*>(arrays[place.array]) + place.offset;
    };
    const ColumnMajor product(gemm);
    const double one = 1;
    const double keep = gemm.adds ? 1 : 0;
    cublasHandle_t handle = blas_();
    const BorrowedBlas borrowed(handle, stream_);
    const cublasStatus_t status = cublasDgemmStridedBatched(
        handle, CUBLAS_OP_N, CUBLAS_OP_N, product.m, product.n, product.k, &one, at(product.a.first),
        product.a.leading, product.a.step, at(product.b.first), product.b.leading, product.b.step, &keep,
        at(product.c.first), product.c.leading, product.c.step, product.batches);
    borrowed.give_back();
    check(status, "cublasDgemmStridedBatched");
  }

 private:
#if CUDART_VERSION >= 12080
  std::vector<const void*> compile(const Module& module) {
    Library& library = libraries_.emplace_back();
    library.code = compile_for_cuda(prelude() + module.source, current_capability());
    check(cudaLibraryLoadData(&library.handle, library.code.data(), nullptr, nullptr, 0, nullptr, nullptr, 0),
          "cudaLibraryLoadData");
    std::vector<const void*> kernels;
    for (const std::string& name : module.kernels) {
      cudaKernel_t kernel = nullptr;
      check(cudaLibraryGetKernel(&kernel, library.handle, name.c_str()), "cudaLibraryGetKernel");
      kernels.push_back(kernel);
    }
    return kernels;
  }

  struct Library {
    ~Library() {
      if (handle != nullptr) static_cast<void>(cudaLibraryUnload(handle));
    }
    std::string code;
    cudaLibrary_t handle = nullptr;
  };
  std::list<Library> libraries_;
#else
  static std::vector<const void*> compile(const Module& /*module*/) {
    throw Error("a user's formula needs CUDA 12.8 or later to run on a device of capability " +
                std::to_string(current_capability()) + ": ask for the CPU or OpenCL");
  }
#endif

  cudaStream_t stream_;
  cublasHandle_t (*blas_)();
  std::map<const Module*, std::vector<const void*>> kernels_;
};

}  // namespace

std::unique_ptr<Queue> make_cuda_queue(cudaStream_t stream, cublasHandle_t (*blas)()) {
  return std::make_unique<CudaQueue>(stream, blas);
}

}  // namespace starfmm::codelets
