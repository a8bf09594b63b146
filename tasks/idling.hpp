// Lets idle workers nap. StarPU's spin, and so take their core from any thread that shares it.
#pragma once

namespace starfmm::tasks {

/// While this lives, a worker that has been idle for a time sleeps for a quarter of that, up to a
/// millisecond.
class Idling {
 public:
  Idling();
  ~Idling();
  Idling(const Idling&) = delete;
  Idling& operator=(const Idling&) = delete;

 private:
  int hook_;
};

}  // namespace starfmm::tasks
