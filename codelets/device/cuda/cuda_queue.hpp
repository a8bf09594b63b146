// Launches on a CUDA stream, with cuBLAS for products.
#pragma once

#include <cublas_v2.h>

#include <memory>

#include "core/device/program.hpp"

namespace starfmm::codelets {

/// The stream's device must be the current one whenever the queue is used. `blas` gives its cuBLAS handle.
std::unique_ptr<core::device::Queue> make_cuda_queue(cudaStream_t stream, cublasHandle_t (*blas)());

}  // namespace starfmm::codelets
