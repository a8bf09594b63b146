#include "tasks/volume/field/collective.hpp"

#include "codelets/waiting/completion.hpp"
#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {

void together(const RuntimeParts& runtime, const std::function<void(const core::Workers&)>& body) {
  if (runtime.session->is_forked()) codelets::refuse_forked_child();
  codelets::require_host_thread();
  runtime.ranks->together([&] {
    if (starpu_is_initialized() == 0) throw Error("the host has stopped StarPU");
    body(Context(*runtime.session));
  });
}

void require_same(const comm::Ranks& ranks, const std::string& what, std::initializer_list<double> numbers) {
  std::string own;
  for (const double number : numbers) own += core::text_of(number) + " ";
  if (ranks.from(0, own) != own) throw InputError(what + " differs from that of rank 0");
}

}  // namespace starfmm::tasks
