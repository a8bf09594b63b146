// Names a group of MPI ranks without MPI's header. starfmm/mpi.hpp makes one from an MPI_Comm.
#pragma once

namespace starfmm {

class Communicator {
 public:
  enum class Kind { alone, world, given };

  /// This process alone.
  constexpr Communicator() = default;
  /// All the ranks that the launcher started. If the host has not started MPI, a runtime starts it, and it is
  /// finalised at exit. A process that runs alone starts none. One that was launched with others, but whose
  /// MPI does not find them, gets an InputError, unless STARFMM_INDEPENDENT=1 is set.
  static constexpr Communicator world() { return {Kind::world, 0}; }
  /// From the result of MPI_Comm_c2f. A runtime works on a duplicate.
  static constexpr Communicator from_fortran(int handle) { return {Kind::given, handle}; }

  [[nodiscard]] constexpr Kind kind() const { return kind_; }
  [[nodiscard]] constexpr int handle() const { return handle_; }

 private:
  constexpr Communicator(Kind kind, int handle) : kind_(kind), handle_(handle) {}

  Kind kind_ = Kind::alone;
  int handle_ = 0;
};

}  // namespace starfmm
