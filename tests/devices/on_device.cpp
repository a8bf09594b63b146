#include "tests/devices/on_device.hpp"

#include "tasks/execution/executor.hpp"
#include "tasks/planning/stages.hpp"
#include "tasks/runtime/this_machine.hpp"
#include "tasks/scheduling/division.hpp"
#include "tasks/scheduling/placement.hpp"
#include "tasks/scheduling/priorities.hpp"

namespace starfmm::test {
namespace {

Numbers column_of(const Numbers& rows, std::size_t width, std::size_t column) {
  Numbers numbers;
  for (std::size_t n = column; n < rows.size(); n += width) numbers.push_back(rows[n]);
  return numbers;
}

}  // namespace

void DeviceTest::start(Device kind, const std::string& scheduler) {
  kind_ = kind;
  runtime_.reset();
  const std::string refusal =
      message_of([&] { runtime_.emplace(RuntimeOptions{.scheduler = scheduler, .device = kind}); });
  if (runtime_) return;
  ASSERT_THAT(refusal, testing::StartsWith("cannot run on"));
  GTEST_SKIP() << refusal;
}

std::set<core::Op> DeviceTest::expect_each_operator_matches(const Kernel& kernel, const Problem& problem,
                                                            const Options& options, double bound) const {
  const auto session = tasks::Session::open({});
  const tasks::Session::Awake awake(*session);
  const tasks::Context context(*session);
  const detail::KernelModel model = kernel.definition().model(detail::use_of(options));
  const tree::PointSets points = problem.sources == problem.targets
                                     ? tree::PointSets{problem.sources}
                                     : tree::PointSets{problem.sources, problem.targets};
  const comm::Ranks alone;
  core::ProbeRecord probes;
  codelets::Devices* devices = session->devices(kind_);
  const Machine machine = tasks::machine_for(options, context, devices, true);
  tasks::PlanData data = tasks::plan_points({alone, context, model, options, probes, machine}, points);
  const codelets::Operators operators(data.operators);
  core::Memory coordinates;
  const tasks::Graph whole = tasks::divided_graph(data, operators, machine, options, context, coordinates);
  devices->load(tasks::modules_of(whole));

  std::set<core::Op> seen;
  const std::size_t width = data.operators.value_rows();
  const auto run_with = [&](std::optional<core::Op> on_device) {
    tasks::Graph graph = whole;
    tasks::set_priorities(graph, options, machine);
    for (tasks::Task& task : graph.tasks) task.site = task.op == on_device ? task.site : tasks::Site::cpu;
    core::Memory workspace;
    tasks::Executor executor(std::move(graph), operators, workspace,
                             {.context = &context, .devices = devices});
    Numbers values(points.target_count() * width);
    executor.run(problem.densities, values);
    Statistics statistics{.operators = std::vector<OperatorStatistics>(core::op_count),
                          .workers = std::vector<WorkerStatistics>(starpu_worker_get_count())};
    executor.report(statistics);
    if (on_device && device_tasks(statistics.operators[static_cast<int>(*on_device)]) > 0)
      seen.insert(*on_device);
    return values;
  };
  const Numbers expected = run_with(std::nullopt);
  for (const core::Op op : all_device_operators()) {
    const Numbers values = run_with(op);
    for (std::size_t column = 0; column < width; ++column) {
      EXPECT_LE(relative_difference(column_of(values, width, column), column_of(expected, width, column)),
                bound)
          << core::name_of(op) << ", column " << column;
    }
  }
  return seen;
}

Numbers clustered_points(std::size_t count, std::uint64_t seed) {
  const Numbers clump = moved(points("cube", count / 4 * 2, seed), {0.1, 0.1, 0.1}, {0.27, 0.27, 0.27});
  return joined(clump, points("sphere", count / 4 * 2 + 1, seed + 1));
}

std::set<core::Op> all_device_operators() {
  using enum core::Op;
  return {s2m, m2m, m2l, s2l, l2l, l2t, m2t, near, collect};
}

}  // namespace starfmm::test
