// What a launcher, such as mpirun or srun, has told this process through its environment.
#pragma once

#include <string>

#include "starfmm/error.hpp"

namespace starfmm::comm {

struct Launch {
  Launch();

  /// Whether only MPI can tell which processes belong with this one.
  [[nodiscard]] bool needs_mpi() const { return !independent && (has_others || !pmix_job.empty()); }
  /// Throws LoneRank.
  [[noreturn]] void refuse(const std::string& cause) const;

  bool has_others = false;  ///< for certain
  /// PMIx names a job, but tells its size only to an MPI that speaks PMIx. Empty if another launcher has
  /// spoken.
  std::string pmix_job;
  std::string sign;          ///< the variable that showed the launcher, with its value
  bool independent = false;  ///< the user says that the processes have separate problems
  int ranks_on_node = 1;
  int place_on_node = 0;
  bool has_own_gpus = false;  ///< no other process of the job sees them
};

/// The process is one of several, but has not found the others.
class LoneRank : public InputError {
 public:
  explicit LoneRank(const std::string& its_reason);

  std::string reason;  ///< without the advice
};

}  // namespace starfmm::comm
