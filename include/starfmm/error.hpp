#pragma once

#include <functional>
#include <stdexcept>
#include <string_view>

#include "starfmm/export.hpp"

namespace starfmm {

/// The base of every exception that the library raises itself.
class STARFMM_API Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// An argument is wrong, or beyond a stated limit. The message names the cause.
class STARFMM_API InputError : public Error {
 public:
  using Error::Error;
};

/// A large allocation failed, or any allocation on one of several ranks. Otherwise that is std::bad_alloc.
class STARFMM_API MemoryError : public Error {
 public:
  using Error::Error;
};

using WarningSink = std::function<void(std::string_view message)>;

/// Replaces the receiver of warnings and returns the one before. The first sink writes a line to
/// standard error; an empty one drops warnings. A sink gets each warning once for each plan that earns it.
STARFMM_API WarningSink set_warning_sink(WarningSink sink);

}  // namespace starfmm
