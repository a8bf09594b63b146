// The measuring side of perf/fit_costs.py. It times the operators of whole evaluations, and then tells what a
// table of costs would estimate for them.
//
// It prints "constant NAME VALUE" for the table in use, "measured NANOSECONDS LABEL" for each timing, and
// "ready". After that it answers each line of constants on its input with a line of estimates.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <list>

#include "core/chebyshev/basis.hpp"
#include "starfmm/starfmm.hpp"
#include "tasks/execution/plan_runner.hpp"
#include "tasks/planning/balanced/balanced_stages.hpp"
#include "tasks/planning/costs/cost_models.hpp"
#include "tasks/planning/inputs/validation.hpp"
#include "tasks/planning/stages.hpp"
#include "tools/distributions.hpp"
#include "tree/box_costs.hpp"

namespace {

using namespace starfmm;
using core::Op;
using tasks::CostTable;

constexpr int rounds = 4;

struct Case {
  const char* shape;  ///< a distribution, or "volume"
  Kernel kernel;
  Options options;
  bool separate_targets = false;
  int degree = 0;  ///< of a volume's polynomials
};

/// Operators that are timed together, and the part of a cost model that stands for them.
struct Group {
  const char* name;
  std::vector<Op> operators;
  void (*keep)(const tree::CostModel& all, tree::CostModel& part);
};

const std::array groups{
    Group{"near",
          {Op::near},
          [](const tree::CostModel& all, tree::CostModel& part) { part.near_pair = all.near_pair; }},
    Group{"s2m+s2l",
          {Op::s2m, Op::s2l},
          [](const tree::CostModel& all, tree::CostModel& part) { part.source_to_box = all.source_to_box; }},
    Group{"l2t+m2t",
          {Op::l2t, Op::m2t},
          [](const tree::CostModel& all, tree::CostModel& part) { part.box_to_target = all.box_to_target; }},
    Group{"m2l+m2m+l2l",
          {Op::m2l, Op::m2m, Op::l2l},
          [](const tree::CostModel& all, tree::CostModel& part) {
            part.far_pair = all.far_pair;
            part.far_powers = all.far_powers;
            part.box = all.box;
          }},
    Group{"moves", {Op::load, Op::collect, Op::store}, [](const tree::CostModel& all, tree::CostModel& part) {
            part.point = all.point;
          }}};

std::vector<Case> cases() {
  std::vector<Case> all;
  for (const char* shape : {"cube", "ellipsoid", "plummer"}) {
    for (const double tolerance : {1e-3, 1e-5, 1e-8, 1e-11}) {
      all.push_back({shape, Laplace{}, {.tolerance = tolerance}});
      all.push_back({shape, Laplace{}, {.tolerance = tolerance, .method = Method::balanced}});
    }
  }
  for (const double tolerance : {1e-3, 1e-5, 1e-8}) {
    all.push_back({"cube", Laplace{}, {.tolerance = tolerance}, true});
    all.push_back({"cube", Laplace{}, {.tolerance = tolerance, .vectors = 4}});
    all.push_back({"ellipsoid", Stokes{}, {.tolerance = tolerance}});
    all.push_back({"volume",
                   Laplace{},
                   {.tolerance = tolerance, .leaf_size = 1},
                   false,
                   5 - static_cast<int>(std::lround(std::log10(tolerance)))});
  }
  return all;
}

/// The centres of 8 by 8 by 8 leaves, in the unit cube about the origin.
std::vector<double> leaf_centres() {
  std::vector<double> centres;
  for (int leaf = 0; leaf < 512; ++leaf) {
    for (int axis = 0; axis < 3; ++axis) {
      int index = 0;
      for (int bit = 0; bit < 3; ++bit) index |= (leaf >> (3 * bit + axis) & 1) << bit;
      centres.push_back((index - 3.5) / 8);
    }
  }
  return centres;
}

/// A case that has been planned and timed. It keeps its tree, whatever table is asked about.
class Timed {
 public:
  Timed(const Runtime& runtime, const Case& its_case, std::size_t count)
      : case_(its_case),
        kernel_(case_.kernel.definition().model(detail::use_of(case_.options))),
        options_(tasks::resolved(kernel_, case_.options)),
        runner_(tasks::RuntimeParts(runtime), options_, [](const comm::Ranks&) {}, {}) {
    tools::Random random(1);
    const tasks::Session::Awake awake(runner_.session());
    const tasks::Request asked = request();
    if (case_.degree > 0) {
      data_ = tasks::plan_leaves(asked, {runner_.ranks(), leaf_centres(), 1, Periodic::none},
                                 {case_.degree, kernel_.direct});
    } else {
      sources_ = tools::generate_points(case_.shape, count, random);
      if (case_.separate_targets) targets_ = tools::generate_points(case_.shape, count, random);
      data_ = tasks::plan_points(
          asked, case_.separate_targets ? tree::PointSets{sources_, targets_} : tree::PointSets{sources_});
    }
    measure(random);
  }

  void print_measured() const {
    for (std::size_t group = 0; group < groups.size(); ++group) {
      fmt::print("measured {} {} | {} {} {} {:.0e}, {} vectors{}\n", nanoseconds_[group], groups[group].name,
                 options_.method == Method::balanced ? "balanced" : "kifmm", kernel_.name, case_.shape,
                 options_.tolerance, options_.vectors, case_.separate_targets ? ", separate targets" : "");
    }
  }

  void print_estimates(const CostTable& table) {
    tasks::Request asked = request();
    asked.costs = table;
    const tree::CostModel all = model(asked);
    for (const Group& group : groups) {
      tree::CostModel part{0, 0, 0, 0, 0, 0, {}, all.s2m_share, all.l2t_share};
      group.keep(all, part);
      fmt::print("{} ", tree::BoxCosts(data_->partition.tree, data_->partition.lists, part).total());
    }
  }

 private:
  tasks::Request request() {
    return {runner_.ranks(), runner_.context(), kernel_, options_, probes_, runner_.machine()};
  }

  [[nodiscard]] tree::CostModel model(const tasks::Request& asked) const {
    const tasks::Parameters& chosen = data_->parameters;
    if (case_.degree > 0) return tasks::chebyshev_costs(asked, chosen, core::Basis(case_.degree).size());
    if (options_.method != Method::balanced) return tasks::surface_costs(asked, chosen);
    return tasks::series_costs(asked, chosen, {kernel_.dimensions, tasks::series_order(kernel_, options_)});
  }

  void measure(tools::Random& random) {
    const tree::PointSets& points = data_->domain.points;
    const std::vector<double> densities =
        tools::generate_densities(points.source_count() * data_->operators.density_rows(), false, random);
    std::vector<double> values(points.target_count() * data_->operators.value_rows());
    const Statistics planned = runner_.install(*data_, options_);
    nanoseconds_.fill(HUGE_VAL);
    for (int round = 0; round < rounds; ++round) {
      runner_.run(densities, [&] { return std::span(values); });
      const Statistics statistics = runner_.report(planned);
      for (std::size_t group = 0; group < groups.size(); ++group) {
        double seconds = 0;
        for (const OperatorStatistics& each : statistics.operators) {
          const auto is_it = [&](Op op) { return each.name == core::name_of(op); };
          if (std::ranges::any_of(groups[group].operators, is_it)) seconds += each.seconds;
        }
        nanoseconds_[group] = std::min(nanoseconds_[group], 1e9 * seconds);
      }
    }
    runner_.clear();
  }

  Case case_;
  detail::KernelModel kernel_;
  Options options_;
  core::ProbeRecord probes_;
  tasks::PlanRunner runner_;
  std::vector<double> sources_;
  std::vector<double> targets_;
  std::optional<tasks::PlanData> data_;
  std::array<double, groups.size()> nanoseconds_{};
};

bool read_table(CostTable& table) {
  for (const auto& [name, constant] : tasks::cost_constants) std::cin >> table.*constant;
  return static_cast<bool>(std::cin);
}

}  // namespace

int main(int count, char** arguments) try {
  if (count != 2) throw InputError("usage: perf_costs POINTS, as perf/fit_costs.py runs it");
  const Runtime runtime({.device = Device::cpu});
  CostTable table = tasks::cpu_costs;
  for (const auto& [name, constant] : tasks::cost_constants)
    fmt::print("constant {} {}\n", name, table.*constant);

  std::list<Timed> timed;
  for (const Case& each : cases())
    timed.emplace_back(runtime, each, std::stoul(arguments[1])).print_measured();
  for (fmt::print("ready\n"); std::fflush(stdout) == 0 && read_table(table); fmt::print("\n")) {
    for (Timed& each : timed) each.print_estimates(table);
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
