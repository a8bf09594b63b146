#include "starfmm/pending.hpp"

#include "codelets/waiting/completion.hpp"

namespace starfmm {

bool Pending::done() const { return !completion_ || completion_->is_done(); }

void Pending::wait() const {
  if (!completion_) return;
  if (!done()) codelets::require_host_thread();
  completion_->wait();
}

}  // namespace starfmm
