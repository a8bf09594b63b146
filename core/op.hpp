// The kinds of task in an evaluation.
#pragma once

#include <array>

namespace starfmm::core {

enum class Op {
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
  reply,
  verify,
  tally,
  spread,
  fft,
  interpolate,
  virial,
  correct
};

inline constexpr std::array op_names{"load",   "s2m",  "m2m",         "m2l",     "s2l",        "l2l",
                                     "l2t",    "m2t",  "near",        "moments", "background", "collect",
                                     "store",  "pack", "unpack",      "reply",   "verify",     "tally",
                                     "spread", "fft",  "interpolate", "virial",  "correct"};
inline constexpr int op_count = op_names.size();

constexpr bool is_far_field(Op op) { return op >= Op::s2m && op <= Op::m2t; }
constexpr bool is_check(Op op) { return op == Op::verify || op == Op::tally; }
constexpr const char* name_of(Op op) { return op_names[static_cast<int>(op)]; }

}  // namespace starfmm::core
