#include "comm/ranks.hpp"

#include <new>

#include "starfmm/error.hpp"

namespace starfmm::comm {
namespace {

/// Unwinds a rank that is well, after another has failed.
struct OtherFailed {
  Index code;
};

}  // namespace

struct Ranks::Failure {
  /// Bad input is the likeliest cause of any other failure, so it goes first.
  enum Kind { input, memory, other, none } kind = none;
  std::string message;
};

/// The least code names the most telling failure, and the lowest rank that had it.
Index Ranks::least_code(const Failure& failure) const {
  return meet(failure.kind == Failure::none ? no_failure : Index{failure.kind} * size() + rank(), {});
}

void Ranks::checkpoint() const { reduce(Reduction{}); }

void Ranks::reduce(const Reduction& reduction) const {
  const bool is_short = reduction.numbers.size() <= meeting_bytes;
  if (const Index code = meet(no_failure, is_short ? reduction : Reduction{}); code != no_failure)
    throw OtherFailed{code};
  if (!is_short) reduce_many(reduction);
}

void Ranks::together(const std::function<void()>& body) const {
  together_unless([&] {
    body();
    return false;
  });
}

void Ranks::together_unless(const std::function<bool()>& body) const {
  if (size() == 1) return static_cast<void>(body());
  Failure failure;
  Index code = no_failure;
  try {
    if (body()) return;
  } catch (const OtherFailed& other) {
    code = other.code;
  } catch (const InputError& error) {
    failure = {Failure::input, error.what()};
  } catch (const MemoryError& error) {
    failure = {Failure::memory, error.what()};
  } catch (const std::bad_alloc&) {
    failure = {Failure::memory, "out of memory"};
  } catch (const std::exception& error) {
    failure = {Failure::other, error.what()};
  } catch (...) {
    failure = {Failure::other, "an exception of unknown type"};
  }
  if (code == no_failure) code = least_code(failure);
  if (code != no_failure) raise(code, failure);
}

void Ranks::raise(Index code, const Failure& own) const {
  const int culprit = static_cast<int>(code % size());
  std::string message = own.message;
  broadcast_text(message, culprit);
  if (any(message != own.message)) message = "rank " + std::to_string(culprit) + ": " + message;
  if (code / size() == Failure::input) throw InputError(message);
  if (code / size() == Failure::memory) throw MemoryError(message);
  throw Error(message);
}

void Ranks::broadcast_text(std::string& text, int root) const {
  std::size_t length = text.size();
  broadcast(std::as_writable_bytes(std::span(&length, 1)), root);
  text.resize(length);
  broadcast(std::as_writable_bytes(std::span(text)), root);
}

std::string Ranks::from(int root, std::string text) const {
  checkpoint();
  broadcast_text(text, root);
  return text;
}

}  // namespace starfmm::comm
