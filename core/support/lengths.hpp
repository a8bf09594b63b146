// The range of the lengths that kernels and points may have.
#pragma once

#include <string>

#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {

inline bool is_length(double length) { return length >= 1e-250 && length <= 1e250; }

inline void require_length(double length, const std::string& what, bool may_be_zero = false) {
  if (is_length(length) || (may_be_zero && length == 0)) return;
  throw InputError(what + " is " + text_of(length) + ", but must " + (may_be_zero ? "be 0, or " : "") +
                   "lie between 1e-250 and 1e250");
}

}  // namespace starfmm::core
