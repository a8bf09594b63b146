// What ran where and when, and its forms for trace viewers.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "starfmm/export.hpp"

namespace starfmm {

enum class TraceFormat {
  perfetto,  ///< .json, for Perfetto and Chrome
  paje,      ///< .paje, for ViTE and pajeng
  gantt,     ///< .svg
  graph,     ///< .dot, for Graphviz
};

/// By the file's extension. Throws InputError for one that names no format.
STARFMM_API TraceFormat trace_format_of(const std::string& path);

/// Times are seconds from the start of the first task.
struct STARFMM_API Timeline {
  struct Worker {
    int rank = 0;
    std::string name;
    std::string kind;  ///< cpu, cuda or opencl
  };

  struct Task {
    std::string name;  ///< of its codelet
    int level = 0;
    int block = 0;
    std::int64_t iteration = 0;  ///< counts the plan's evaluations from 0
    double flops = 0;
    int priority = 0;
    std::size_t worker = 0;  ///< in `workers`
    double start = 0;
    double end = 0;
    /// Before the start, its worker waited so long for arrays from other memory.
    double fetch_start = 0;
    double fetch_end = 0;
    std::vector<std::size_t> predecessors;  ///< in `tasks`, on any rank
  };

  /// A message between ranks.
  struct Transfer {
    std::string name;
    std::size_t task = 0;  ///< that filled it
    int to_rank = 0;
    std::int64_t bytes = 0;
    double start = 0;
    double end = 0;
  };

  std::vector<Worker> workers;
  std::vector<Task> tasks;
  std::vector<Transfer> transfers;
  /// Between the host's memory and devices. Counted only for `evaluate`, on a StarPU that starfmm started.
  std::int64_t bytes_copied = 0;
  std::string note;  ///< if not empty, the Gantt chart shows it
  /// The host's own, under the names that it gave them. The files show them too. They have no predecessors,
  /// their iteration is -1, and their times are negative before the plan's first task.
  std::vector<Task> host_tasks;

  /// Until the last task ends.
  [[nodiscard]] double seconds() const;
  /// The longest chain of tasks within one evaluation, by their measured times.
  [[nodiscard]] double critical_path_seconds() const;

  [[nodiscard]] std::string text(TraceFormat format) const;
  /// In the format that the extension names. After a failure an existing file is as it was.
  void save(const std::string& path) const;
};

}  // namespace starfmm
