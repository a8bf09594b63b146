// How much of a delay in every message the graph hides. Run it with mpirun, on two ranks or more.
#include <dlfcn.h>
#include <fmt/core.h>
#include <starpu_mpi.h>

#include <CLI/CLI.hpp>
#include <atomic>
#include <chrono>
#include <thread>

#include "starfmm/mpi.hpp"
#include "tools/distributions.hpp"

namespace {

using Numbers = std::vector<double>;

std::atomic<double> delay = 0;

void hold(void* handle) {
  std::thread([handle] {
    std::this_thread::sleep_for(std::chrono::duration<double>(delay.load()));
    starpu_data_release(static_cast<starpu_data_handle_t>(handle));
  }).detach();
}

double slowest(double seconds) {
  MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return seconds;
}

double time_evaluation(starfmm::Plan& plan, double with_delay) {
  const Numbers densities(plan.source_count(), 1.0);
  Numbers values(plan.target_count());
  delay = with_delay;
  MPI_Barrier(MPI_COMM_WORLD);
  plan.evaluate(densities, values);
  return slowest(plan.statistics().evaluate_seconds);
}

void measure(starfmm::Plan& plan, int rank, const char* name, int rounds) {
  time_evaluation(plan, 0);
  const double quarter = time_evaluation(plan, 0) / 4;
  double plain = HUGE_VAL;
  double delayed = HUGE_VAL;
  for (int round = 0; round < rounds; ++round) {
    plain = std::min(plain, time_evaluation(plan, 0));
    delayed = std::min(delayed, time_evaluation(plan, quarter));
  }
  if (rank != 0) return;
  fmt::print("{}: {:.3f} s, and {:.3f} s with every message {:.3f} s late: {:.0f}% of the delay is hidden\n",
             name, plain, delayed, quarter, 100 * (1 - (delayed - plain) / quarter));
}

int run(int argc, char** argv) {
  CLI::App app("Delays every message by a quarter of an evaluation");
  std::string distribution = "cube";
  double count = 1e6;
  int rounds = 15;
  starfmm::Options options;
  app.add_option("distribution", distribution);
  app.add_option("-n", count, "Points on all ranks");
  app.add_option("--tol", options.tolerance);
  app.add_option("--rounds", rounds);
  CLI11_PARSE(app, argc, argv);

  const starfmm::Runtime runtime({.communicator = starfmm::Communicator::world()});
  if (runtime.ranks() == 1) throw starfmm::InputError("run this with mpirun, on two ranks or more");
  starfmm::tools::Random random(1);
  const Numbers all = starfmm::tools::generate_points(distribution, static_cast<std::size_t>(count), random);
  // Rank 0 gives all the points first, to learn their owners.
  starfmm::Plan plan(runtime, starfmm::Laplace{}, std::span(all).first(runtime.rank() == 0 ? all.size() : 0),
                     options);
  std::vector<int> owners = plan.source_owners();
  owners.resize(all.size() / 3);
  MPI_Bcast(owners.data(), static_cast<int>(owners.size()), MPI_INT, 0, MPI_COMM_WORLD);
  for (const bool by_owners : {true, false}) {
    Numbers own;
    for (std::size_t n = 0; n < all.size(); ++n) {
      const int giver = by_owners ? owners[n / 3] : static_cast<int>(n / 3 % runtime.ranks());
      if (giver == runtime.rank()) own.push_back(all[n]);
    }
    plan.move(own);
    measure(plan, runtime.rank(), by_owners ? "points given by their owners" : "points dealt in turn",
            rounds);
  }
  return 0;
}

}  // namespace

/// Stands in for StarPU's function. Once a message has arrived, its handle is kept from the tasks for a
/// while.
extern "C" int starpu_mpi_irecv_detached(starpu_data_handle_t data_handle, int source,
                                         starpu_mpi_tag_t data_tag, MPI_Comm comm, void (*callback)(void*),
                                         void* arg) {
  static const auto real =
      reinterpret_cast<decltype(&starpu_mpi_irecv_detached)>(dlsym(RTLD_NEXT, "starpu_mpi_irecv_detached"));
  const int status = real(data_handle, source, data_tag, comm, callback, arg);
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  if (delay > 0 && source != rank) starpu_data_acquire_cb(data_handle, STARPU_RW, hold, data_handle);
  return status;
}

int main(int argc, char** argv) {
  try {
    return run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
