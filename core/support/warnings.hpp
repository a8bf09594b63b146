// Warnings, and whose they are.
#pragma once

#include <map>
#include <mutex>
#include <string>
#include <vector>

namespace starfmm::core {

/// Those of one plan, or of one call. It passes each to the sink once, and remembers it. Any thread may use
/// it.
class Warnings {
 public:
  /// While this lives, `warn` on the same thread adds to its warnings. Scopes nest.
  class Scope {
   public:
    explicit Scope(Warnings& warnings);
    ~Scope();
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;

   private:
    friend Warnings;
    Warnings& warnings_;
    const Scope* outer_;
  };

  /// Messages of one `kind` count as the same, whatever their figures, unless the `error` that they tell of
  /// has grown thirtyfold. Without `aloud` it is only remembered, since another rank says it.
  static void raise(const std::string& message, const std::string& kind, bool aloud, double error = 0);
  [[nodiscard]] std::vector<std::string> all() const;
  /// Replaces them with those of the call that has made their plan.
  void take_from(const Warnings& call);

 private:
  mutable std::mutex mutex_;
  std::map<std::string, double> kinds_;  ///< with the last error that was told
  std::vector<std::string> messages_;
};

/// Passes `message` to the sink, unless the warnings in scope have had it.
inline void warn(const std::string& message, bool aloud = true) { Warnings::raise(message, message, aloud); }
/// For what is true of the whole process. A sink gets it once.
void warn_of_process(const std::string& message);

}  // namespace starfmm::core
