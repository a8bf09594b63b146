// The Trace Event format: a process for each rank and a thread for each worker. Times are microseconds.
#include <iomanip>
#include <utility>

#include "starfmm/detail/escape.hpp"
#include "tasks/tracing/formats/writers.hpp"

namespace starfmm::tasks {

void write_perfetto(std::ostream& out, const Timeline& timeline) {
  using detail::quoted_text;
  out << std::setprecision(3) << R"({"displayTimeUnit": "ms", "otherData": {"starfmm_trace_format": )"
      << trace_format << R"(}, "traceEvents": [)";
  const char* separator = "\n";
  const auto event = [&](const char* phase, const std::string& name, int rank,
                         std::size_t lane) -> std::ostream& {
    return out << std::exchange(separator, ",\n") << R"({"ph": ")" << phase << R"(", "name": )"
               << quoted_text(name) << R"(, "pid": )" << rank + 1 << R"(, "tid": )" << lane + 1;
  };
  // Transfers overlap, so each is a pair of asynchronous events.
  int transfers = 0;
  const auto transfer = [&](const std::string& name, int rank, double start, double end,
                            const std::string& details) {
    ++transfers;
    for (const auto& [phase, time] : {std::pair{"b", start}, std::pair{"e", end}}) {
      event(phase, name, rank, timeline.workers.size() + rank)
          << R"(, "cat": "transfer", "id": )" << transfers << R"(, "ts": )" << 1e6 * time << R"(, "args": {)"
          << details << "}}";
    }
  };

  for (int rank = 0; rank < ranks_in(timeline); ++rank)
    event("M", "process_name", rank, timeline.workers.size() + rank)
        << R"(, "args": {"name": "rank )" << rank << R"("}})";
  for (std::size_t lane = 0; lane < timeline.workers.size(); ++lane) {
    const Timeline::Worker& worker = timeline.workers[lane];
    event("M", "thread_name", worker.rank, lane)
        << R"(, "args": {"name": )" << quoted_text(worker.name) << "}}";
  }
  for (const Timeline::Task& task : timeline.tasks) {
    const Timeline::Worker& worker = timeline.workers[task.worker];
    event("X", task.name, worker.rank, task.worker)
        << R"(, "cat": ")" << (task.iteration < 0 ? "host" : "task") << R"(", "ts": )" << 1e6 * task.start
        << R"(, "dur": )" << 1e6 * (task.end - task.start) << R"(, "args": {"level": )" << task.level
        << R"(, "block": )" << task.block << R"(, "iteration": )" << task.iteration << R"(, "flops": )"
        << task.flops << R"(, "priority": )" << task.priority << "}}";
    if (waited_for_copies(timeline, task))
      transfer("copy", worker.rank, task.fetch_start, task.fetch_end, R"("to": )" + quoted_text(worker.name));
  }
  for (const Timeline::Transfer& message : timeline.transfers) {
    const int from = timeline.workers[timeline.tasks[message.task].worker].rank;
    transfer(message.name, message.to_rank, message.start, message.end,
             R"("from_rank": )" + std::to_string(from) + R"(, "bytes": )" + std::to_string(message.bytes));
  }
  out << "\n]}\n";
}

}  // namespace starfmm::tasks
