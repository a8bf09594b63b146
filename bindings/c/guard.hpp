// What the files of the C interface share: its objects, and its boundary for exceptions.
#pragma once

#include <array>
#include <cstdio>

#include "bindings/settings.hpp"
#include "starfmm/starfmm.h"

struct starfmm_options : starfmm::bindings::Settings {};
struct starfmm_runtime : starfmm::Runtime {};
struct starfmm_plan {
  starfmm::Plan plan;
  bool writes;
};

namespace starfmm::bindings {

/// Fixed, so that reporting a failure cannot fail.
inline thread_local std::array<char, 2048> last_message{};

inline starfmm_status fail(starfmm_status status, const char* message) {
  std::snprintf(last_message.data(), last_message.size(), "%s", message);
  return status;
}

/// The one boundary for exceptions.
template <class Body>
starfmm_status guarded(const Body& body) noexcept {
  try {
    body();
    return STARFMM_OK;
  } catch (const InputError& error) {
    return fail(STARFMM_BAD_INPUT, error.what());
  } catch (const MemoryError& error) {
    return fail(STARFMM_NO_MEMORY, error.what());
  } catch (const std::bad_alloc&) {
    return fail(STARFMM_NO_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return fail(STARFMM_FAILURE, error.what());
  } catch (...) {
    return fail(STARFMM_FAILURE, "an unknown exception");
  }
}

template <class T>
T* required(T* pointer, const char* name) {
  if (pointer == nullptr) throw InputError(std::string("the argument '") + name + "' is null");
  return pointer;
}

template <class T, class Make>
starfmm_status create(T** result, const Make& make) {
  return guarded([&] {
    *required(result, "result") = nullptr;
    *result = new T{make()};
  });
}

template <class T>
std::span<T> array(T* numbers, std::size_t size, const char* name) {
  if (size > std::size_t{1} << 48)
    throw InputError(std::string("the size of '") + name + "' is negative, or beyond any memory");
  return {size == 0 ? numbers : required(numbers, name), size};
}

inline Settings settings_of(const starfmm_options* options) {
  return options != nullptr ? *options : starfmm_options{};
}

}  // namespace starfmm::bindings
