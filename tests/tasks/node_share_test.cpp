// What a process makes of its launcher's word, and how the ranks of a node share its cores and devices.
#include "comm/node_share.hpp"

#include <gmock/gmock.h>
#include <sched.h>
#include <starpu.h>

#include <list>

#include "comm/launch.hpp"
#include "tasks/runtime/session.hpp"
#include "tests/support/host.hpp"

namespace starfmm::test {
namespace {

using OfRanks = std::vector<comm::DeviceIds>;

std::list<ScopedVariable> variables(std::initializer_list<std::pair<const char*, const char*>> all) {
  std::list<ScopedVariable> set;
  for (const auto& [name, value] : all) set.emplace_back(name, value);
  return set;
}

TEST(NodeShare, DevicesThatAllSeeAreDealtOutOrShared) {
  const comm::DeviceIds four{7, 5, 9, 3};
  EXPECT_EQ(comm::deal_devices({four, four}), (OfRanks{{7, 9}, {5, 3}}));
  EXPECT_EQ(comm::deal_devices({four, four, four}), (OfRanks{{7, 3}, {5}, {9}}));
  EXPECT_EQ(comm::deal_devices(OfRanks(3, {1, 2})), (OfRanks{{1}, {2}, {1}}));
}

TEST(NodeShare, ARankKeepsTheDevicesThatOnlyItSees) {
  for (const OfRanks& seen : {OfRanks{{1}, {2}, {3}, {4}}, OfRanks{{1, 2}, {3, 4}}, OfRanks{{}, {1, 2}}})
    EXPECT_EQ(comm::deal_devices(seen), seen);
  EXPECT_EQ(comm::deal_devices({{1, 2}, {1}}), (OfRanks{{2}, {1}}));
  EXPECT_EQ(comm::deal_devices({{1, 2}, {2, 1}}), (OfRanks{{1}, {2}}));
}

TEST(NodeShare, SlurmsListOfTasksGivesThoseOfThisNode) {
  for (const auto& [node, tasks] : {std::pair{"0", 4}, {"1", 4}, {"2", 3}, {"3", 1}, {"14", 1}}) {
    const auto step = variables({{"SLURM_STEP_NUM_TASKS", "23"},
                                 {"SLURM_STEP_TASKS_PER_NODE", "4(x2),3,1(x12)"},
                                 {"SLURM_NODEID", node},
                                 {"SLURM_LOCALID", "2"}});
    EXPECT_EQ(comm::Launch().ranks_on_node, tasks);
    EXPECT_EQ(comm::Launch().place_on_node, std::min(2, tasks - 1));
  }
}

TEST(NodeShare, IndependentTasksShareDevicesUnlessSlurmGaveEachItsOwn) {
  const auto step =
      variables({{"SLURM_STEP_NUM_TASKS", "3"}, {"SLURM_STEP_TASKS_PER_NODE", "3"}, {"SLURM_LOCALID", "1"}});
  const comm::NodeShare share = comm::share_node(comm::Ranks(), {8});
  EXPECT_EQ(share.devices_seen, OfRanks(3, {8}));
  EXPECT_EQ(share.place_on_node, 1);
  const ScopedVariable own("SLURM_GPUS_PER_TASK", "1");
  EXPECT_EQ(comm::share_node(comm::Ranks(), {8}).devices_seen, OfRanks(1, {8}));
}

/// For each worker, the processors that it may run on.
std::vector<std::vector<int>> processors_of_workers() {
  const Runtime runtime;
  static std::vector<std::vector<int>> found;
  found.assign(runtime.workers(), {});
  const tasks::Session::Awake awake(*tasks::RuntimeParts(runtime).session);
  starpu_execute_on_each_worker(
      [](void* /*argument*/) {
        cpu_set_t mask;
        sched_getaffinity(0, sizeof mask, &mask);
        for (int n = 0; n < CPU_SETSIZE; ++n) {
          if (CPU_ISSET(n, &mask)) found[starpu_worker_get_id()].push_back(n);
        }
      },
      nullptr, STARPU_CPU);
  return found;
}

// hwloc is told of larger nodes, in which processors 0 and 1 do not follow each other.
TEST(NodeShare, WorkersKeepToAMaskWithGaps) {
  cpu_set_t before;
  sched_getaffinity(0, sizeof before, &before);
  if (!CPU_ISSET(0, &before) || !CPU_ISSET(1, &before)) GTEST_SKIP() << "needs processors 0 and 1";
  cpu_set_t mask;
  CPU_ZERO(&mask);
  for (const int processor : {0, 1}) CPU_SET(processor, &mask);
  sched_setaffinity(0, sizeof mask, &mask);
  for (const char* node : {"core:4 pu:1(indexes=2,0,3,1)", "core:2 pu:2(indexes=0,2,1,3)"}) {
    const auto pretence = variables(
        {{"HWLOC_SYNTHETIC", node}, {"HWLOC_THISSYSTEM", "1"}, {"STARPU_HOSTNAME", "starfmm-gaps"}});
    EXPECT_EQ(processors_of_workers(), (std::vector<std::vector<int>>{{0}, {1}})) << node;
  }
  sched_setaffinity(0, sizeof before, &before);
}

}  // namespace
}  // namespace starfmm::test
