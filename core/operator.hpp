// The kinds of task in an evaluation.
#pragma once

#include <array>

namespace starfmm::core {

enum class Operator {
  load,
  s2m,
  m2m,
  m2l,
  s2l,
  l2l,
  l2t,
  m2t,
  near,
  moments,
  background,
  collect,
  store,
  pack,
  unpack,
  reply
};

inline constexpr std::array operator_names{"load",  "s2m",  "m2m",    "m2l",     "s2l",        "l2l",
                                           "l2t",   "m2t",  "near",   "moments", "background", "collect",
                                           "store", "pack", "unpack", "reply"};
inline constexpr int operator_count = operator_names.size();

constexpr bool is_far_field(Operator op) { return op >= Operator::s2m && op <= Operator::m2t; }
/// The others touch the caller's arrays or messages, or are too slight to be worth a launch.
constexpr bool has_device_variant(Operator op) {
  return is_far_field(op) || op == Operator::near || op == Operator::collect;
}
constexpr const char* name_of(Operator op) { return operator_names[static_cast<int>(op)]; }

}  // namespace starfmm::core
