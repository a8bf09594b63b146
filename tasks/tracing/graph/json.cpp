// Writes a TaskGraph as JSON, with a line for each array and each task.
#include <cmath>

#include "core/support/messages.hpp"
#include "starfmm/detail/escape.hpp"
#include "starfmm/detail/output_file.hpp"
#include "starfmm/task_graph.hpp"

namespace starfmm {
namespace {

/// Raised when a key changes its meaning or goes away.
constexpr int graph_format = 1;

class JsonObject {
 public:
  template <class Value>
  JsonObject& add(const char* key, const Value& value) {
    text_ += std::string(text_.empty() ? "\"" : ", \"") + key + "\": " + json_of(value);
    return *this;
  }
  [[nodiscard]] std::string text() const { return "{" + text_ + "}"; }

 private:
  template <class Value>
  static std::string json_of(const Value& value) {
    if constexpr (std::is_same_v<Value, bool>) {
      return value ? "true" : "false";
    } else if constexpr (std::is_integral_v<Value>) {
      return std::to_string(value);
    } else if constexpr (std::is_floating_point_v<Value>) {
      return std::isfinite(value) ? core::text_of(value) : "null";
    } else if constexpr (std::is_same_v<Value, JsonObject>) {
      return "\n" + value.text();
    } else if constexpr (std::is_convertible_v<Value, std::string_view>) {
      return detail::quoted_text(value);
    } else {
      std::string list;
      for (const auto& each : value) list += (list.empty() ? "" : ", ") + json_of(each);
      return "[" + list + "]";
    }
  }

  std::string text_;
};

JsonObject object_of(const TaskGraph::Task& task) {
  JsonObject object;
  object.add("name", task.name).add("level", task.level).add("block", task.block);
  object.add("output", task.output).add("adds", task.adds).add("inputs", task.inputs);
  object.add("predecessors", task.predecessors).add("follows_barrier", task.follows_barrier);
  object.add("priority", task.priority).add("critical_path", task.critical_path);
  object.add("for_cpu", task.for_cpu).add("for_device", task.for_device).add("device", task.device);
  object.add("numa_node", task.numa_node).add("worker", task.worker);
  object.add("flops", task.flops).add("bytes", task.bytes).add("routine", task.routine);
  object.add("interactions", task.interactions).add("items", task.items).add("cpu_seconds", task.cpu_seconds);
  object.add("device_seconds", task.device_seconds).add("device_work_seconds", task.device_work_seconds);
  return object.add("launches", task.launches);
}

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  for (std::size_t first = 0, end = 0; (end = text.find('\n', first)) != std::string::npos; first = end + 1)
    lines.push_back(text.substr(first, end - first));
  return lines;
}

}  // namespace

std::string TaskGraph::text() const {
  std::vector<JsonObject> of_arrays;
  std::vector<JsonObject> of_tasks;
  for (const Array& array : arrays)
    of_arrays.emplace_back()
        .add("name", array.name)
        .add("bytes", array.bytes)
        .add("constant", array.constant);
  for (const Task& task : tasks) of_tasks.push_back(object_of(task));
  JsonObject all;
  all.add("starfmm_graph", graph_format).add("machine", lines_of(machine.text()));
  all.add("cpu_scratch_bytes", cpu_scratch_bytes).add("device_scratch_bytes", device_scratch_bytes);
  all.add("lower_bound_seconds", lower_bound_seconds).add("arrays", of_arrays).add("tasks", of_tasks);
  return all.text() + "\n";
}

void TaskGraph::save(const std::string& path) const {
  detail::OutputFile file(path);
  file.write(text());
  file.commit();
}

}  // namespace starfmm
