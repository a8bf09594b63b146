#include "tools/simulation/graph_file.hpp"

#include <fmt/core.h>

#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include "core/op.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tools {
namespace {

using nlohmann::json;

template <class Number>
Number within(const json& value, const char* key, double lowest, double highest) {
  const bool is_number = std::is_integral_v<Number> ? value.is_number_integer() : value.is_number();
  if (is_number && value.get<double>() >= lowest && value.get<double>() <= highest)
    return value.get<Number>();
  throw InputError(fmt::format("'{}' must be a {}number from {:g} to {:g}", key,
                               std::is_integral_v<Number> ? "whole " : "", lowest, highest));
}

template <class Number>
Number number_at(const json& object, const char* key, double lowest, double highest) {
  return within<Number>(object.at(key), key, lowest, highest);
}

std::vector<std::size_t> indices_at(const json& object, const char* key, std::size_t count) {
  std::vector<std::size_t> indices;
  for (const json& each : object.at(key).get_ref<const json::array_t&>()) {
    indices.push_back(within<std::size_t>(each, key, 0, 1e9));
    if (indices.back() >= count)
      throw InputError(
          fmt::format("'{}' names number {}, but only {} come before it", key, indices.back(), count));
  }
  return indices;
}

/// Null stands for infinity.
double seconds_at(const json& object, const char* key) {
  return object.at(key).is_null() ? HUGE_VAL : number_at<double>(object, key, 0, 1e6);
}

void require_runnable(const TaskGraph::Task& task, const Machine& machine) {
  if (!task.for_cpu && !task.for_device) throw InputError("it is neither for the CPU nor for a device");
  if (task.for_device && (machine.devices == 0 || !std::isfinite(task.device_seconds)))
    throw InputError("it is for a device, but the machine has none, or the task has no time on one");
  if (task.worker >= 0 && !(task.worker < machine.cores ? task.for_cpu : task.for_device))
    throw InputError("it is pinned to a kind of worker that it is not for");
  if (task.output == 0 ||
      std::ranges::count(task.inputs, task.output) + std::ranges::count(task.inputs, 1) > 0)
    throw InputError("it writes the densities, or reads the values or its own output");
}

TaskGraph::Task task_of(const json& object, const TaskGraph& graph) {
  constexpr double most = 2147483647;
  TaskGraph::Task task;
  const auto* name = std::ranges::find(core::op_names, object.at("name").get<std::string>());
  if (name == core::op_names.end()) throw InputError("its name is that of no codelet");
  task.name = *name;
  task.index = graph.tasks.size();
  task.level = number_at<int>(object, "level", 0, most);
  task.block = number_at<int>(object, "block", 0, most);
  task.output = number_at<std::size_t>(object, "output", 0, static_cast<double>(graph.arrays.size()) - 1);
  task.adds = object.at("adds");
  task.inputs = indices_at(object, "inputs", graph.arrays.size());
  task.predecessors = indices_at(object, "predecessors", graph.tasks.size());
  task.predecessor_count = static_cast<int>(task.predecessors.size());
  task.follows_barrier = object.at("follows_barrier");
  task.priority = number_at<int>(object, "priority", -most - 1, most);
  task.critical_path = number_at<double>(object, "critical_path", 0, 1);
  task.for_cpu = object.at("for_cpu");
  task.for_device = object.at("for_device");
  task.device = number_at<int>(object, "device", -1, graph.machine.devices - 1);
  task.numa_node = number_at<int>(object, "numa_node", 0, graph.machine.numa_nodes - 1);
  task.worker = number_at<int>(object, "worker", -1, graph.machine.cores + graph.machine.devices - 1);
  task.flops = number_at<double>(object, "flops", 0, 1e30);
  task.bytes = number_at<double>(object, "bytes", 0, 1e18);
  task.interactions = number_at<double>(object, "interactions", 0, 1e30);
  task.cpu_seconds = number_at<double>(object, "cpu_seconds", 0, 1e6);
  task.device_seconds = seconds_at(object, "device_seconds");
  task.launches = number_at<int>(object, "launches", 0, most);
  require_runnable(task, graph.machine);
  return task;
}

TaskGraph graph_of(const json& all) {
  if (!all.contains("starfmm_graph")) throw InputError("it is no graph: it lacks the key 'starfmm_graph'");
  if (all["starfmm_graph"] != 1)
    throw InputError("its format is not 1, the only one that this starfmm reads");
  std::string machine;
  for (const json& line : all.at("machine")) machine += line.get<std::string>() + "\n";
  TaskGraph graph{.machine = Machine::from_text(machine),
                  .cpu_scratch_bytes = number_at<std::int64_t>(all, "cpu_scratch_bytes", 0, 3e10),
                  .device_scratch_bytes = number_at<std::int64_t>(all, "device_scratch_bytes", 0, 3e10),
                  .lower_bound_seconds = number_at<double>(all, "lower_bound_seconds", 0, 1e9)};
  for (const json& array : all.at("arrays"))
    graph.arrays.push_back(
        {array.at("name"), number_at<std::int64_t>(array, "bytes", 0, 3.4e10), array.at("constant")});
  if (graph.arrays.size() < 2 && !all.at("tasks").empty())
    throw InputError("it lacks the arrays of the densities and the values");
  for (const json& task : all.at("tasks")) try {
      graph.tasks.push_back(task_of(task, graph));
      for (const std::size_t before : graph.tasks.back().predecessors) ++graph.tasks[before].successor_count;
    } catch (const std::exception& error) {
      throw InputError(fmt::format("task {}: {}", graph.tasks.size(), error.what()));
    }
  return graph;
}

}  // namespace

TaskGraph read_graph(const std::string& path) try {
  std::ifstream file(path);
  if (!file) throw InputError("it cannot be read");
  const auto refuse_depth = [](int depth, json::parse_event_t /*event*/, json& /*value*/) {
    if (depth > 8) throw InputError("it is nested too deeply for a graph");
    return true;
  };
  return graph_of(json::parse(file, refuse_depth));
} catch (const std::bad_alloc&) {
  throw;
} catch (const std::exception& error) {
  throw InputError(path + ": " + error.what());
}

}  // namespace starfmm::tools
