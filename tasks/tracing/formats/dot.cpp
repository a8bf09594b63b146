// The graph for Graphviz: a node for each task, and a dashed edge for a message.
#include <iomanip>

#include "starfmm/detail/escape.hpp"
#include "tasks/tracing/formats/writers.hpp"

namespace starfmm::tasks {

void write_dot(std::ostream& out, const Timeline& timeline) {
  const auto rank_of = [&](std::size_t task) { return timeline.workers[timeline.tasks[task].worker].rank; };
  // Without these limits Graphviz takes minutes over a few hundred tasks.
  out << "// starfmm trace format " << trace_format << "\ndigraph starfmm {\n"
      << "  graph [splines=line, nslimit=1, mclimit=0.2, ranksep=1];\n"
      << "  node [shape=box, style=filled, fontname=sans, fontsize=10];\n"
      << "  edge [color=\"#00000060\", arrowsize=0.5];\n"
      << std::setprecision(3);
  for (std::size_t index = 0; index < timeline.tasks.size(); ++index) {
    const Timeline::Task& task = timeline.tasks[index];
    const unsigned green = colour_of(task.name) >> 8 & 255;
    std::string name = detail::quoted_text(task.name);
    name.pop_back();  // the label goes on
    out << "  t" << index << " [label=" << name << "\\nlevel " << task.level << ", block " << task.block;
    if (ranks_in(timeline) > 1) out << "\\nrank " << rank_of(index);
    out << "\", fillcolor=\"" << colour_text(task.name)
        << "\", fontcolor=" << (green < 0x70 ? "white" : "black") << ", tooltip=\"iteration "
        << task.iteration << ", " << 1e3 * (task.end - task.start) << " ms, " << 1e-6 * task.flops
        << " MFLOP, priority " << task.priority << "\"];\n";
  }
  for (std::size_t index = 0; index < timeline.tasks.size(); ++index) {
    for (const std::size_t before : timeline.tasks[index].predecessors) {
      out << "  t" << before << " -> t" << index
          << (rank_of(before) != rank_of(index) ? " [style=dashed, color=red]" : "") << ";\n";
    }
  }
  out << "}\n";
}

}  // namespace starfmm::tasks
