#include "codelets/device/opencl/opencl_queue.hpp"

#include <clblast_c.h>

#include <array>
#include <map>
#include <mutex>

#include "core/device/modules.hpp"
#include "starfmm/error.hpp"

namespace starfmm::codelets {
namespace {

using namespace core::device;

void check(int status, const std::string& call) {
  if (status != CL_SUCCESS)
    throw Error(call + " failed on an OpenCL device, with status " + std::to_string(status));
}

struct Release {
  void operator()(cl_program program) const { clReleaseProgram(program); }
  void operator()(cl_kernel kernel) const { clReleaseKernel(kernel); }
  void operator()(cl_mem memory) const { clReleaseMemObject(memory); }
};
template <class Handle>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Release>;

class OpenclQueue final : public Queue {
 public:
  OpenclQueue(cl_context context, cl_device_id device, cl_command_queue queue)
      : context_(context), device_(device), queue_(queue) {
    // CLBlast compiles on its first call, which should not be a task's. It also fills its tables then,
    // without a lock.
    static std::mutex first_calls;
    const std::lock_guard lock(first_calls);
    std::array<double, 3> numbers{};
    cl_int status = CL_SUCCESS;
    const Owned<cl_mem> memory(
        clCreateBuffer(context, CL_MEM_COPY_HOST_PTR, sizeof numbers, numbers.data(), &status));
    check(status, "clCreateBuffer");
    void* const array = memory.get();
    OpenclQueue::run(Gemm{{0, 0}, {0, 1}, {0, 2}, 1, 1, 1}, {&array, 1});
    check(clFinish(queue), "clFinish");
  }

  void load(const Module& module) override {
    if (kernels_.contains(&module)) return;
    const std::string source = prelude() + module.source;
    const char* text = source.c_str();
    cl_int status = CL_SUCCESS;
    const Owned<cl_program> program(clCreateProgramWithSource(context_, 1, &text, nullptr, &status));
    check(status, "clCreateProgramWithSource");
    if (clBuildProgram(program.get(), 1, &device_, "-cl-std=CL1.2 -w", nullptr, nullptr) != CL_SUCCESS)
      throw Error("the OpenCL compiler refused a kernel: " + build_log(program.get()));
    std::vector<Owned<cl_kernel>> kernels;
    for (const std::string& name : module.kernels) {
      kernels.emplace_back(clCreateKernel(program.get(), name.c_str(), &status));
      check(status, "clCreateKernel");
    }
    kernels_[&module] = std::move(kernels);
  }

  void run(const Launch& launch, Arrays arrays) override {
    cl_kernel kernel = kernels_.at(launch.module).at(launch.kernel).get();
    check(clSetKernelArg(kernel, record_position, launch.record.size(), launch.record.data()),
          "clSetKernelArg");
    for (cl_uint n = 0; n < launch.arrays.size(); ++n) {
      check(clSetKernelArg(kernel, n < record_position ? n : n + 1, sizeof(void*), &arrays[launch.arrays[n]]),
            "clSetKernelArg");
    }
    const std::size_t local = launch.threads;
    const std::size_t global = local * launch.groups;
    if (const cl_int status =
            clEnqueueNDRangeKernel(queue_, kernel, 1, nullptr, &global, &local, 0, nullptr, nullptr))
      check(status, "the launch of '" + launch.module->kernels[launch.kernel] + "'");
  }

  void run(const Gemm& gemm, Arrays arrays) override {
    const auto memory = [&](const Place& place) { return static_cast<cl_mem>(arrays[place.array]); };
    check(CLBlastDgemmStridedBatched(CLBlastLayoutRowMajor, CLBlastTransposeNo, CLBlastTransposeNo, gemm.rows,
                                     gemm.columns, gemm.inner, 1, memory(gemm.a), gemm.a.offset,
                                     gemm.blocks * gemm.inner, gemm.inner, memory(gemm.b), gemm.b.offset,
                                     gemm.columns, gemm.inner * gemm.columns, gemm.adds ? 1 : 0,
                                     memory(gemm.c), gemm.c.offset, gemm.blocks * gemm.columns, gemm.columns,
                                     gemm.blocks, &queue_, nullptr),
          "CLBlastDgemmStridedBatched");
  }

 private:
  [[nodiscard]] std::string build_log(cl_program program) const {
    std::size_t size = 0;
    check(clGetProgramBuildInfo(program, device_, CL_PROGRAM_BUILD_LOG, 0, nullptr, &size), "clBuildProgram");
    std::string log(size, ' ');
    check(clGetProgramBuildInfo(program, device_, CL_PROGRAM_BUILD_LOG, size, log.data(), nullptr),
          "clBuildProgram");
    return log.substr(0, std::min<std::size_t>(log.find('\0'), 600));
  }

  cl_context context_;
  cl_device_id device_;
  cl_command_queue queue_;
  std::map<const Module*, std::vector<Owned<cl_kernel>>> kernels_;
};

}  // namespace

std::unique_ptr<Queue> make_opencl_queue(cl_context context, cl_device_id device, cl_command_queue queue) {
  return std::make_unique<OpenclQueue>(context, device, queue);
}

}  // namespace starfmm::codelets
