// The options' enumerations by name, as the bindings and the command take them.
#pragma once

#include <algorithm>
#include <map>
#include <string>

#include "starfmm/detail/escape.hpp"
#include "starfmm/error.hpp"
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
    {"spline", SofteningKernel::spline}, {"plummer", SofteningKernel::plummer}};
inline const std::map<std::string, Surroundings> surroundings_by_name{
    {"conducting", Surroundings::conducting}, {"vacuum", Surroundings::vacuum}};

/// From "none", or from the letters x, y and z in any order.
inline Periodic periodic_named(const std::string& name, const std::string& option = "periodic") {
  static const std::map<std::string, Periodic> all{
      {"x", Periodic::x},   {"y", Periodic::y},   {"z", Periodic::z},    {"xy", Periodic::xy},
      {"xz", Periodic::xz}, {"yz", Periodic::yz}, {"xyz", Periodic::xyz}};
  std::string letters = name;
  std::ranges::sort(letters);
  if (all.contains(letters)) return all.at(letters);
  if (name == "none") return Periodic::none;
  throw InputError(option + " is " + detail::quoted_text(name) +
                   ", but takes 'none', or any of the letters x, y and z");
}

/// The name "box" stands for Options::box if it has one number, and otherwise for Options::cell.
inline void set_box(Options& options, const std::vector<double>& numbers) {
  options.box = numbers.size() == 1 ? numbers[0] : 0;
  options.cell = numbers.size() == 1 ? std::vector<double>() : numbers;
}

inline const std::map<std::string, Verify> verifications_by_name{{"auto", Verify::automatic},
                                                                 {"never", Verify::never}};

inline const std::map<std::string, Precision> precisions_by_name{
    {"auto", Precision::automatic}, {"single", Precision::single}, {"double", Precision::double_}};

}  // namespace starfmm::bindings
