// A Gantt chart in SVG: a lane for each worker, and for each rank with transfers a lane of those that it
// awaits.
#include <algorithm>
#include <cmath>
#include <iomanip>

#include "starfmm/detail/escape.hpp"
#include "tasks/tracing/formats/writers.hpp"

namespace starfmm::tasks {
namespace {

using detail::xml_text;

constexpr double left = 170;
constexpr double plot_width = 800;
constexpr double top = 36;
constexpr double lane_height = 30;
/// All the lanes of cores together are no higher, down to two pixels for each.
constexpr double most_for_cores = 512;
constexpr double transfer_height = 14;
constexpr double legend_step = 80;
constexpr int legend_columns = 10;
constexpr const char* message_colour = "#111111";
constexpr const char* copy_colour = "#d6302f";

class Gantt {
 public:
  Gantt(std::ostream& out, const Timeline& timeline)
      : out_(out),
        timeline_(timeline),
        span_(std::max(timeline.seconds(), 1e-6)),
        lanes_(timeline.workers.size()) {
    has_copies_ = std::ranges::any_of(timeline.tasks,
                                      [&](const auto& task) { return waited_for_copies(timeline, task); });
    const auto cores = std::ranges::count(timeline.workers, "cpu", &Timeline::Worker::kind);
    if (cores > 15) core_height_ = std::max(2.0, std::floor(most_for_cores / static_cast<double>(cores)));
    if (!timeline.note.empty()) bottom_ += 18;
    for (int rank = 0; rank < ranks_in(timeline); ++rank) {
      for (std::size_t worker = 0; worker < lanes_.size(); ++worker) {
        if (timeline.workers[worker].rank != rank) continue;
        if (worker > 0 && is_thin(worker - 1) && !is_thin(worker)) bottom_ += 4;
        lanes_[worker] = bottom_;
        bottom_ += height_of(worker) + (is_thin(worker) ? 0 : 4);
      }
      transfer_lanes_.push_back(bottom_);
      bottom_ += (has_transfers() ? transfer_height + 4 : 0) + 8;
    }
    for (const std::string& name : operators_in(timeline)) legend_.emplace_back(name, colour_text(name));
    if (!timeline.transfers.empty()) legend_.emplace_back("message", message_colour);
    if (has_copies_) legend_.emplace_back("copy", copy_colour);
  }

  void write() {
    const double height = bottom_ + 44 + 20 * std::ceil(static_cast<double>(legend_.size()) / legend_columns);
    const double width = left + plot_width + 30;
    out_ << std::setprecision(2) << R"(<svg xmlns="http://www.w3.org/2000/svg" width=")" << width
         << R"(" height=")" << height << R"(" viewBox="0 0 )" << width << " " << height
         << R"(" font-family="sans-serif" font-size="12" data-starfmm-trace-format=")" << trace_format
         << "\">\n";
    rectangle(0, 0, width, height, "white") << "/>\n";
    write_heading();
    write_lanes();
    write_axis();
    write_tasks();
    write_messages();
    write_legend();
    out_ << "</svg>\n";
  }

 private:
  [[nodiscard]] bool has_transfers() const { return has_copies_ || !timeline_.transfers.empty(); }
  [[nodiscard]] bool is_thin(std::size_t lane) const {
    return core_height_ > 0 && timeline_.workers[lane].kind == "cpu";
  }
  [[nodiscard]] double height_of(std::size_t lane) const {
    return is_thin(lane) ? core_height_ : lane_height;
  }
  [[nodiscard]] double x_of(double time) const { return left + plot_width * time / span_; }

  /// These leave their element open.
  std::ostream& rectangle(double x, double y, double width, double height, const std::string& colour) {
    return out_ << R"(<rect x=")" << x << R"(" y=")" << y << R"(" width=")" << width << R"(" height=")"
                << height << R"(" fill=")" << colour << '"';
  }
  std::ostream& bar(double start, double end, double y, double height, const std::string& colour) {
    return rectangle(x_of(start), y, std::max(x_of(end) - x_of(start), 0.3), height, colour);
  }
  std::ostream& line(double x1, double y1, double x2, double y2, const char* colour) {
    return out_ << R"(<line x1=")" << x1 << R"(" y1=")" << y1 << R"(" x2=")" << x2 << R"(" y2=")" << y2
                << R"(" stroke=")" << colour << '"';
  }
  std::ostream& text(double x, double y, const char* anchor) {
    return out_ << R"(<text x=")" << x << R"(" y=")" << y << R"(" text-anchor=")" << anchor << "\">";
  }

  void write_heading() {
    double busy = 0;
    for (const Timeline::Task& task : timeline_.tasks) busy += task.end - task.start;
    const double capacity = span_ * static_cast<double>(std::max<std::size_t>(lanes_.size(), 1));
    text(left, 22, "start") << timeline_.tasks.size() << " tasks in " << std::setprecision(1)
                            << 1e3 * timeline_.seconds() << " ms; the workers are busy for "
                            << 100 * busy / capacity << "% of it, and the critical path takes "
                            << 1e3 * timeline_.critical_path_seconds() << " ms</text>\n"
                            << std::setprecision(2);
    if (!timeline_.note.empty()) text(left, 40, "start") << xml_text(timeline_.note) << "</text>\n";
  }

  void write_lanes() {
    const auto prefix = [&](int rank) {
      return transfer_lanes_.size() > 1 ? "rank " + std::to_string(rank) + ", " : "";
    };
    for (std::size_t lane = 0; lane < lanes_.size(); ++lane) {
      const Timeline::Worker& worker = timeline_.workers[lane];
      rectangle(left, lanes_[lane], plot_width, height_of(lane), "#f4f4f4") << "/>\n";
      if (is_thin(lane) && lane % 8 != 0) continue;
      // StarPU gives a device's model in brackets.
      text(left - 8, lanes_[lane] + height_of(lane) / 2 + 4, "end")
          << xml_text(prefix(worker.rank) + worker.name.substr(0, worker.name.find(" ("))) << "</text>\n";
    }
    for (int rank = 0; has_transfers() && rank < std::ssize(transfer_lanes_); ++rank) {
      rectangle(left, transfer_lanes_[rank], plot_width, transfer_height, "#f4f4f4") << "/>\n";
      text(left - 8, transfer_lanes_[rank] + transfer_height - 3, "end")
          << prefix(rank) << "transfers in</text>\n";
    }
  }

  void write_axis() {
    const double decade = std::pow(10, std::floor(std::log10(span_ / 2)));
    const double step = decade * (span_ > 10 * decade ? 2 : span_ > 5 * decade ? 1 : 0.5);
    const int digits = std::max(0, static_cast<int>(std::ceil(-std::log10(1e3 * step) - 1e-6)));
    line(left, bottom_, left + plot_width, bottom_, "#555555") << "/>\n";
    for (int tick = 0; tick * step <= span_; ++tick) {
      const double x = x_of(tick * step);
      line(x, bottom_, x, bottom_ + 4, "#555555") << "/>\n";
      text(x, bottom_ + 18, "middle") << std::setprecision(digits) << 1e3 * tick * step << "</text>\n"
                                      << std::setprecision(2);
    }
    text(left - 16, bottom_ + 18, "end") << "milliseconds</text>\n";
  }

  void write_tasks() {
    for (const Timeline::Task& task : timeline_.tasks) {
      bar(task.start, task.end, lanes_[task.worker], height_of(task.worker), colour_text(task.name));
      if (x_of(task.end) - x_of(task.start) > 2) out_ << R"( stroke="white" stroke-width="0.4")";
      out_ << "><title>" << xml_text(task.name) << ", level " << task.level << ", block " << task.block
           << ", iteration " << task.iteration << ": " << 1e3 * (task.end - task.start)
           << " ms</title></rect>\n";
      if (!waited_for_copies(timeline_, task)) continue;
      const Timeline::Worker& worker = timeline_.workers[task.worker];
      bar(task.fetch_start, task.fetch_end, transfer_lanes_[worker.rank], transfer_height, copy_colour)
          << R"( opacity="0.6"><title>copies to )" << xml_text(worker.name) << "</title></rect>\n";
    }
  }

  void write_messages() {
    for (const Timeline::Transfer& message : timeline_.transfers) {
      const double y = transfer_lanes_[message.to_rank];
      bar(message.start, message.end, y, transfer_height, message_colour)
          << R"( opacity="0.5"><title>)" << xml_text(message.name) << ": " << message.bytes
          << " bytes</title></rect>\n";
      line(x_of(message.start),
           lanes_[timeline_.tasks[message.task].worker] + height_of(timeline_.tasks[message.task].worker) / 2,
           x_of(message.end), y + transfer_height / 2, message_colour)
          << R"( stroke-width="0.6" opacity="0.7"/>)"
          << "\n";
    }
  }

  void write_legend() {
    for (int entry = 0; entry < std::ssize(legend_); ++entry) {
      const int row = entry / legend_columns;
      const double x = left + legend_step * (entry % legend_columns);
      const double y = bottom_ + 34 + 20 * row;
      rectangle(x, y, 12, 12, legend_[entry].second) << "/>\n";
      text(x + 16, y + 10, "start") << xml_text(legend_[entry].first) << "</text>\n";
    }
  }

  std::ostream& out_;
  const Timeline& timeline_;
  double span_;
  bool has_copies_ = false;
  double core_height_ = 0;              ///< if there are so many cores that their lanes are thin
  std::vector<double> lanes_;           ///< the top of each worker's
  std::vector<double> transfer_lanes_;  ///< for each rank
  double bottom_ = top;
  std::vector<std::pair<std::string, std::string>> legend_;  ///< names and colours
};

}  // namespace

void write_gantt(std::ostream& out, const Timeline& timeline) { Gantt(out, timeline).write(); }

}  // namespace starfmm::tasks
