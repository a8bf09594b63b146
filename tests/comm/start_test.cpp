// Ways to start. Each test is a job of its own, with three ranks.
#include <starpu_mpi.h>

#include "tests/comm/across_ranks.hpp"

namespace starfmm::test {
namespace {

void expect_right_on(MPI_Comm communicator) {
  Group(communicator)
      .expect_right(Laplace{}, laplace_reference(), on_themselves(points("cube", 1500, 1)),
                    {.tolerance = 1e-4, .leaf_size = 30});
}

void start_mpi(int level) {
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, level, &provided);
}

TEST(Start, ByTheLibrary) {
  int started = 0;
  EXPECT_EQ(Runtime().ranks(), 1);
  MPI_Initialized(&started);
  EXPECT_EQ(started, 0);
  for (const char* policy : {"eager", "dmdas"}) {
    const Runtime runtime({.scheduler = policy, .communicator = Communicator::world()});
    EXPECT_EQ(runtime.ranks(), 3);
    EXPECT_EQ(runtime.scheduler(), policy);
    expect_right_on(MPI_COMM_WORLD);
  }
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  EXPECT_THAT(message_of([&] {
                Runtime({.scheduler = rank == 1 ? "best" : "", .communicator = Communicator::world()});
              }),
              testing::StartsWith("rank 1: unknown scheduling policy"));
}

TEST(Start, WithTooLowAThreadLevel) {
  start_mpi(MPI_THREAD_FUNNELED);
  EXPECT_THAT(message_of([] { Runtime({.communicator = Communicator::world()}); }),
              testing::HasSubstr("MPI_THREAD_MULTIPLE"));
  MPI_Finalize();
}

TEST(Start, ByTheHostWithStarpuMpi) {
  start_mpi(MPI_THREAD_MULTIPLE);
  // A runtime measures the machine first, one rank at a time.
  static_cast<void>(Runtime());
  MPI_Barrier(MPI_COMM_WORLD);
  starpu_conf conf;
  starpu_conf_init(&conf);
  conf.ncpus = 1;
  conf.ncuda = conf.nopencl = 0;
  ASSERT_EQ(starpu_mpi_init_conf(nullptr, nullptr, 0, MPI_COMM_WORLD, &conf), 0);
  expect_right_on(MPI_COMM_WORLD);
  EXPECT_EQ(starpu_mpi_shutdown(), 0);
  MPI_Finalize();
}

TEST(Start, OnSomeRanksOnly) {
  start_mpi(MPI_THREAD_MULTIPLE);
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm some = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank == 0 ? MPI_UNDEFINED : 0, rank, &some);
  if (rank == 0) {
    MPI_Finalize();
    return;
  }
  expect_right_on(some);
  // A plan may outlive MPI, as one in `main` does.
  Plan plan(Group(some).runtime, Laplace{}, points("cube", 100, rank));
  MPI_Finalize();
  EXPECT_THAT(message_of<Error>([&] { static_cast<void>(plan.evaluate(Numbers(100))); }),
              testing::HasSubstr("finalised"));
}

}  // namespace
}  // namespace starfmm::test
