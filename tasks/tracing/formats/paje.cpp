// The Paje format: a container for each rank and worker, a state for each task, a link for each message.
// Times are seconds.
#include <algorithm>
#include <array>
#include <iomanip>
#include <sstream>

#include "starfmm/detail/escape.hpp"
#include "tasks/tracing/formats/writers.hpp"

namespace starfmm::tasks {
namespace {

enum Event { container_type, state_type, link_type, value, create, destroy, push, pop, start_link, end_link };

/// In the order of Event. Each is a name, and then the name and type of each field.
constexpr std::array definitions{
    "DefineContainerType Alias string Type string Name string",
    "DefineStateType Alias string Type string Name string",
    "DefineLinkType Alias string Type string StartContainerType string EndContainerType string Name string",
    "DefineEntityValue Alias string Type string Name string Color color",
    "CreateContainer Time date Alias string Type string Container string Name string",
    "DestroyContainer Time date Type string Name string",
    "PushState Time date Container string Type string Value string Level int Block int Iteration int Flops "
    "double",
    "PopState Time date Container string Type string",
    "StartLink Time date Container string Type string StartContainer string Value string Key string Bytes "
    "string",
    "EndLink Time date Container string Type string EndContainer string Value string Key string"};

/// Paje has no way to escape a quotation mark.
std::string text_of(const std::string& text) {
  return '"' + detail::escaped(text, "\"", [](char /*c*/) { return '\''; }) + '"';
}

void write_header(std::ostream& out, const Timeline& timeline) {
  out << "# starfmm trace format " << trace_format << "\n";
  for (std::size_t event = 0; event < definitions.size(); ++event) {
    std::istringstream words(definitions[event]);
    std::string name;
    words >> name;
    out << "%EventDef Paje" << name << " " << event << "\n";
    for (std::string type; words >> name >> type;) out << "% " << name << " " << type << "\n";
    out << "%EndEventDef\n";
  }
  out << container_type << " R 0 Rank\n"
      << container_type << " W R Worker\n"
      << state_type << " T W Task\n"
      << link_type << " M 0 W R Message\n";
  for (const std::string& name : operators_in(timeline)) {
    const auto part = [&](int shift) { return (colour_of(name) >> shift & 255) / 255.0; };
    out << value << " " << text_of(name) << " T " << text_of(name) << std::setprecision(3) << " \""
        << part(16) << " " << part(8) << " " << part(0) << "\"\n";
  }
}

struct Line {
  double time;
  Event event;
  std::string fields;
};

/// Sorted by time, as Paje demands.
std::vector<Line> lines_of(const Timeline& timeline) {
  using std::to_string;
  std::vector<const Timeline::Task*> tasks;
  for (const Timeline::Task& task : timeline.tasks) tasks.push_back(&task);
  // A task that ends as the next starts must be popped first.
  std::ranges::sort(tasks, {}, [](const Timeline::Task* task) { return std::pair{task->start, task->end}; });
  std::vector<Line> lines;
  for (const Timeline::Task* task : tasks) {
    const std::string place = "w" + to_string(task->worker) + " T";
    lines.push_back({task->start, push,
                     place + " " + text_of(task->name) + " " + to_string(task->level) + " " +
                         to_string(task->block) + " " + to_string(task->iteration) + " " +
                         to_string(static_cast<std::int64_t>(task->flops))});
    lines.push_back({task->end, pop, place});
  }
  for (const Timeline::Transfer& message : timeline.transfers) {
    const std::string label = " " + text_of(message.name) + " k" + to_string(lines.size());
    lines.push_back(
        {message.start, start_link,
         "0 M w" + to_string(timeline.tasks[message.task].worker) + label + " " + to_string(message.bytes)});
    lines.push_back({message.end, end_link, "0 M r" + to_string(message.to_rank) + label});
  }
  std::ranges::stable_sort(lines, {}, &Line::time);
  return lines;
}

}  // namespace

void write_paje(std::ostream& out, const Timeline& timeline) {
  write_header(out, timeline);
  out << std::setprecision(9);
  for (int rank = 0; rank < ranks_in(timeline); ++rank)
    out << create << " 0 r" << rank << " R 0 \"rank " << rank << "\"\n";
  for (std::size_t lane = 0; lane < timeline.workers.size(); ++lane) {
    const Timeline::Worker& worker = timeline.workers[lane];
    const std::string prefix = ranks_in(timeline) > 1 ? "rank " + std::to_string(worker.rank) + " " : "";
    out << create << " 0 w" << lane << " W r" << worker.rank << " " << text_of(prefix + worker.name) << "\n";
  }
  double end = 0;
  for (const Line& line : lines_of(timeline))
    out << line.event << " " << (end = line.time) << " " << line.fields << "\n";
  for (std::size_t lane = 0; lane < timeline.workers.size(); ++lane)
    out << destroy << " " << end << " W w" << lane << "\n";
  for (int rank = 0; rank < ranks_in(timeline); ++rank)
    out << destroy << " " << end << " R r" << rank << "\n";
}

}  // namespace starfmm::tasks
