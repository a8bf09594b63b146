// The results as a bar chart in SVG, with a panel and a scale for each kernel and tolerance.
#include <fmt/core.h>

#include <cmath>

#include "starfmm/detail/escape.hpp"
#include "tools/cli/bench/results.hpp"

namespace starfmm::cli {
namespace {

constexpr double width = 1000;
constexpr double left = 340;
constexpr double longest_bar = 480;
constexpr double step = 20;
constexpr const char* busy_colour = "#4a86c5";
constexpr const char* idle_colour = "#f08a24";
constexpr const char* bound_colour = "#111111";

std::string text(double x, double y, const std::string& words, const char* style = "") {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" {}>{}</text>)"
                     "\n",
                     x, y + 11, style, detail::xml_text(words));
}

std::string bar(double x, double y, double length, const char* colour) {
  return fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="14" fill="{}"/>)"
                     "\n",
                     x, y, std::max(length, 0.0), colour);
}

std::string row_at(double y, const Row& row, double scale) {
  const auto& [setting, figures, error, rounds] = row;
  const std::string label = fmt::format("{}, {}{}{}", workers_text(setting), setting.scheduler,
                                        setting.task_milliseconds == 0 ? "" : ", " + block_text(setting),
                                        setting.mode == "dag" ? "" : ", " + setting.mode);
  const double busy = scale * figures.work_seconds;
  const double whole = scale * figures.seconds;
  return text(left - 8, y, label, R"(text-anchor="end")") + bar(left, y, busy, busy_colour) +
         bar(left + busy, y, whole - busy, idle_colour) +
         bar(left + scale * figures.lower_bound() - 1, y, 1.5, bound_colour) +
         text(left + whole + 8, y,
              std::isnan(error) ? fmt::format("{:.4f} s, simulated", figures.seconds)
                                : fmt::format("{:.3f} s, error {:.0e}", figures.seconds, error));
}

}  // namespace

std::string Results::chart() const {
  std::string body = text(20, 12, machine_text()) + text(20, 12 + step, problem_text());
  double y = 12 + 2 * step;
  for (const std::span<const Row> of_case : cases()) {
    body += text(left, y += step / 2, case_text(of_case[0].setting), R"(font-weight="bold")");
    double slowest = 1e-9;
    for (const Row& row : of_case) slowest = std::max(slowest, row.figures.seconds);
    for (const Row& row : of_case) body += row_at(y += step, row, longest_bar / slowest);
    y += step;
  }
  y += step / 2;
  body += bar(left, y, 14, busy_colour) + text(left + 20, y, "in tasks") +
          bar(left + 100, y, 14, idle_colour) + text(left + 120, y, "idle or in the runtime") +
          bar(left + 280, y, 1.5, bound_colour) + text(left + 288, y, "lower bound");
  return fmt::format(
      R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}" )"
      R"(font-family="sans-serif" font-size="12" data-starfmm-bench-format="{2}">)"
      "\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{3}</svg>\n",
      width, y + 1.5 * step, bench_format, body);
}

}  // namespace starfmm::cli
