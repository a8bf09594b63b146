// The options' enumerations by name, as the bindings and the command take them.
#pragma once

#include <map>
#include <string>

#include "starfmm/options.hpp"
#include "starfmm/runtime.hpp"

namespace starfmm::bindings {

inline const std::map<std::string, Device> devices_by_name{
    {"auto", Device::automatic}, {"cpu", Device::cpu}, {"cuda", Device::cuda}, {"opencl", Device::opencl}};

inline const std::map<std::string, Method> methods_by_name{{"auto", Method::automatic},
                                                           {"kifmm", Method::kifmm},
                                                           {"balanced", Method::balanced},
                                                           {"direct", Method::direct}};

inline const std::map<std::string, SofteningKernel> softening_kernels_by_name{
    {"spline", SofteningKernel::spline}};
inline const std::map<std::string, Verify> verifications_by_name{{"auto", Verify::automatic},
                                                                 {"never", Verify::never}};

inline const std::map<std::string, Precision> precisions_by_name{
    {"auto", Precision::automatic}, {"single", Precision::single}, {"double", Precision::double_}};

}  // namespace starfmm::bindings
