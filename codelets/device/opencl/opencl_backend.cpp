// StarPU's OpenCL workers.
#include <clblast_c.h>

#include <array>
#include <cstdlib>
#include <string_view>

#include "codelets/device/backend.hpp"
#include "codelets/device/opencl/opencl_queue.hpp"
#include "starfmm/error.hpp"

namespace starfmm::codelets {
namespace {

template <class Value>
Value property_of(cl_device_id device, cl_device_info name) {
  Value value{};
  return clGetDeviceInfo(device, name, sizeof value, &value, nullptr) == CL_SUCCESS ? value : Value{};
}

/// In the order in which StarPU numbers them.
std::vector<cl_device_id> all_devices() {
  cl_device_type types = CL_DEVICE_TYPE_GPU | CL_DEVICE_TYPE_ACCELERATOR;
  if (starpu_get_env_number("STARPU_OPENCL_ON_CPUS") > 0) types |= CL_DEVICE_TYPE_CPU;
  if (starpu_get_env_number("STARPU_OPENCL_ONLY_ON_CPUS") > 0) types = CL_DEVICE_TYPE_CPU;
  std::array<cl_platform_id, 4> platforms{};
  cl_uint platform_count = 0;
  if (clGetPlatformIDs(platforms.size(), platforms.data(), &platform_count) != CL_SUCCESS) return {};
  std::vector<cl_device_id> devices;
  for (cl_platform_id platform :
       std::span(platforms).first(std::min<std::size_t>(platform_count, platforms.size()))) {
    std::array<char, 1024> name{};
    std::array<cl_device_id, STARPU_MAXOPENCLDEVS> found{};
    cl_uint count = 0;
    if (clGetPlatformInfo(platform, CL_PLATFORM_NAME, name.size(), name.data(), nullptr) == CL_SUCCESS &&
        std::string_view(name.data()) != "SOCL Platform" &&
        clGetDeviceIDs(platform, types, found.size(), found.data(), &count) == CL_SUCCESS)
      devices.insert(devices.end(), found.begin(),
                     found.begin() + std::min<std::size_t>(count, found.size()));
  }
  devices.resize(std::min<std::size_t>(devices.size(), STARPU_MAXOPENCLDEVS));
  return devices;
}

class OpenclBackend final : public Backend {
 public:
  OpenclBackend() : Backend(Device::opencl, STARPU_OPENCL_WORKER, STARPU_OPENCL) {}

  [[nodiscard]] std::vector<unsigned> find_devices(bool asked) const override {
    const std::vector<cl_device_id> devices = all_devices();
    std::vector<unsigned> numbers;
    for (unsigned n = 0; n < devices.size(); ++n) {
      // An integrated GPU is seldom worth the core that drives it. A CPU is listed only on request.
      const bool integrated =
          property_of<cl_bool>(devices[n], CL_DEVICE_HOST_UNIFIED_MEMORY) != 0 &&
          (property_of<cl_device_type>(devices[n], CL_DEVICE_TYPE) & CL_DEVICE_TYPE_CPU) == 0;
      if (property_of<cl_device_fp_config>(devices[n], CL_DEVICE_DOUBLE_FP_CONFIG) != 0 &&
          (asked || !integrated))
        numbers.push_back(n);
    }
    return numbers;
  }

  /// Without a UUID, it is the device's number among those that the launcher has left visible.
  [[nodiscard]] std::string identity(unsigned number) const override {
    constexpr cl_device_info uuid_name = 0x106A;  // of the extension cl_khr_device_uuid
    using Uuid = std::array<char, 16>;
    if (const auto uuid = property_of<Uuid>(all_devices().at(number), uuid_name); uuid != Uuid{})
      return {uuid.begin(), uuid.end()};
    std::string identity = std::to_string(number);
    for (const char* name :
         {"CUDA_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "GPU_DEVICE_ORDINAL", "ZE_AFFINITY_MASK"}) {
      if (const char* visible = std::getenv(name)) identity += std::string(" ") + visible;
    }
    return identity;
  }

  /// OpenCL tells neither the lanes of a compute unit nor its speed in double precision, so these are
  /// cautious. A device on the CPU only takes the cores' own time.
  void read_rates(unsigned number, Machine::DeviceRates& rates) const override {
    cl_device_id device = nullptr;
    starpu_opencl_get_device(static_cast<int>(number), &device);
    const bool on_cpu = (property_of<cl_device_type>(device, CL_DEVICE_TYPE) & CL_DEVICE_TYPE_CPU) != 0;
    const double units = property_of<cl_uint>(device, CL_DEVICE_MAX_COMPUTE_UNITS);
    const double gigahertz = 1e-3 * property_of<cl_uint>(device, CL_DEVICE_MAX_CLOCK_FREQUENCY);
    rates.single_gflops = units * gigahertz * (on_cpu ? 1 : 128);
    rates.double_gflops = rates.single_gflops / (on_cpu ? 1 : 16);
    rates.gigabytes_per_second = units * (on_cpu ? 5 : 8);
    rates.threads_to_fill = units * (on_cpu ? 64 : 512);
  }

  void start(bool /*owned*/) const override {}
  /// CLBlast's programs would keep the contexts alive.
  void stop(bool owned) const override {
    if (owned) CLBlastClearCache();
  }

  [[nodiscard]] std::unique_ptr<core::device::Queue> open_queue() const override {
    const int number = starpu_worker_get_devid(starpu_worker_get_id());
    cl_context context = nullptr;
    cl_device_id device = nullptr;
    cl_command_queue queue = nullptr;
    starpu_opencl_get_context(number, &context);
    starpu_opencl_get_device(number, &device);
    starpu_opencl_get_queue(number, &queue);
    if (property_of<cl_device_fp_config>(device, CL_DEVICE_DOUBLE_FP_CONFIG) == 0)
      throw Error("OpenCL device " + std::to_string(number) + " has no double precision: ask for the CPU");
    return make_opencl_queue(context, device, queue);
  }

  [[nodiscard]] void* address_of(void* buffer) const override {
    if (STARPU_VECTOR_GET_OFFSET(buffer) != 0) throw Error("an array on an OpenCL device is part of another");
    // NOLINTNEXTLINE(performance-no-int-to-ptr): StarPU keeps handles as integers.
    return reinterpret_cast<void*>(STARPU_VECTOR_GET_DEV_HANDLE(buffer));
  }

  [[nodiscard]] bool wants_pinned_memory() const override { return false; }
};

}  // namespace

const Backend* opencl_backend() {
  static const auto* const backend = new OpenclBackend;
  return backend;
}

}  // namespace starfmm::codelets
