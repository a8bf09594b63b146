// Lets idle workers nap. StarPU's spin, and so take their core from any thread that shares it.
#pragma once

namespace starfmm::codelets {

/// They do so while this lives.
class Idling {
 public:
  Idling();
  ~Idling();
  Idling(const Idling&) = delete;
  Idling& operator=(const Idling&) = delete;

 private:
  int hook_;
};

}  // namespace starfmm::codelets
