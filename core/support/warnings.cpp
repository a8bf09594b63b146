#include "core/support/warnings.hpp"

#include <cstdio>
#include <set>
#include <utility>

#include "starfmm/error.hpp"

namespace starfmm {
namespace {

struct Receiver {
  std::mutex mutex;
  std::set<std::string> of_process;
  WarningSink sink = [](std::string_view message) {
    std::fprintf(stderr, "starfmm: warning: %.*s\n", static_cast<int>(message.size()), message.data());
  };
};

/// Never destroyed: a plan with static storage may warn as it ends.
Receiver& receiver() {
  static auto* const instance = new Receiver;
  return *instance;
}

void pass_to_sink(const std::string& message) {
  std::unique_lock lock(receiver().mutex);
  const WarningSink sink = receiver().sink;
  lock.unlock();
  if (sink) sink(message);
}

thread_local const core::Warnings::Scope* innermost_scope = nullptr;

}  // namespace

WarningSink set_warning_sink(WarningSink sink) {
  const std::lock_guard lock(receiver().mutex);
  receiver().of_process.clear();
  return std::exchange(receiver().sink, std::move(sink));
}

namespace core {

Warnings::Scope::Scope(Warnings& warnings)
    : warnings_(warnings), outer_(std::exchange(innermost_scope, this)) {}

Warnings::Scope::~Scope() { innermost_scope = outer_; }

void Warnings::raise(const std::string& message, const std::string& kind, bool aloud, double error) {
  std::set<const Warnings*> told;
  for (const Scope* scope = innermost_scope; scope != nullptr; scope = scope->outer_) {
    Warnings& owner = scope->warnings_;
    if (!told.insert(&owner).second) continue;
    const std::lock_guard lock(owner.mutex_);
    if (const auto [known, is_new] = owner.kinds_.try_emplace(kind); is_new || error > 30 * known->second) {
      known->second = error;
      owner.messages_.push_back(message);
    } else {
      aloud = false;
    }
  }
  if (aloud) pass_to_sink(message);
}

std::vector<std::string> Warnings::all() const {
  const std::lock_guard lock(mutex_);
  return messages_;
}

void Warnings::take_from(const Warnings& call) {
  const std::scoped_lock lock(mutex_, call.mutex_);
  kinds_ = call.kinds_;
  messages_ = call.messages_;
}

void warn_of_process(const std::string& message) {
  std::unique_lock lock(receiver().mutex);
  if (!receiver().of_process.insert(message).second) return;
  lock.unlock();
  pass_to_sink(message);
}

}  // namespace core
}  // namespace starfmm
