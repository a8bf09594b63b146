// Measures the fewest digits that each order, or each tolerance, reaches on inputs chosen to be hard. The
// table in core/expansions/surface/orders.cpp and the allowance in order_search.cpp are read off its output.
#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>

#include "starfmm/starfmm.hpp"
#include "tools/distributions.hpp"
#include "tools/kernel_choice.hpp"

namespace {

using namespace starfmm;
using Numbers = std::vector<double>;

struct Case {
  std::string name;
  Numbers sources;
  Numbers targets;
  Numbers densities;
  Numbers exact;
};

class Cases {
 public:
  /// A source has `components` densities.
  Cases(std::size_t count, std::size_t components) : count_(count), components_(components) {
    for (const bool positive : {false, true}) {
      for (const char* name : {"cube", "sphere", "ellipsoid", "helix"}) add(name, draw(name), {}, positive);
      add("lattice", lattice(), {}, positive);
      add("plane", scaled(draw("cube"), {1, 1, 0}, {}), {}, positive);
      for (const char* name : {"ellipsoid", "corners", "plummer"}) {
        add(fmt::format("{} on cube", name), draw(name), draw("cube"), positive);
        add(fmt::format("cube on {}", name), draw("cube"), draw(name), positive);
      }
      for (const double distance : {1.5, 3.0, 30.0, 1e3, 1e6}) {
        add(fmt::format("cube at {}", distance), draw("cube"),
            scaled(draw("cube"), {1, 1, 1}, {distance, 0.6 * distance, 0.1}), positive);
      }
    }
    for (const double place : {0.25, 0.4, 0.5}) {
      add(fmt::format("one charge at {}", place), draw("cube"), {}, false);
      std::fill_n(all.back().sources.begin(), 3, place - 1e-3);
      std::fill(all.back().densities.begin() + static_cast<long>(components), all.back().densities.end(),
                0.0);
      all.back().targets = all.back().sources;
    }
  }

  std::vector<Case> all;

 private:
  Numbers draw(const char* name) { return tools::generate_points(name, count_, random_); }

  static Numbers scaled(Numbers points, std::array<double, 3> scale, std::array<double, 3> shift) {
    for (std::size_t n = 0; n < points.size(); ++n) points[n] = points[n] * scale[n % 3] + shift[n % 3];
    return points;
  }

  /// Every point lies on the faces of boxes.
  static Numbers lattice() {
    Numbers points;
    for (int n = 0; n < 17 * 17 * 17; ++n) {
      for (const int step : {n % 17, n / 17 % 17, n / (17 * 17)}) points.push_back(step / 16.0);
    }
    return points;
  }

  void add(const std::string& name, const Numbers& sources, const Numbers& targets, bool positive) {
    all.push_back({name + (positive ? " +" : ""), sources, targets.empty() ? sources : targets,
                   tools::generate_densities(sources.size() / 3 * components_, positive, random_)});
  }

  tools::Random random_{7};
  std::size_t count_;
  std::size_t components_;
};

/// Of values, and of gradients. A fourth value is the pressure, which counts apart.
std::array<double, 2> digits_of(const Numbers& result, const Numbers& exact, std::size_t fields,
                                bool gradient) {
  std::array<double, 4> error{};
  std::array<double, 4> norm{};
  const std::size_t width = gradient ? 4 * fields : fields;
  for (std::size_t n = 0; n < result.size(); ++n) {
    const std::size_t column = n % width;
    const std::size_t part = column < fields ? column / 3 : 2 + (column - fields) / 9;
    const double expected = exact[n / width * 4 * fields + column];
    error[part] = std::hypot(error[part], result[n] - expected);
    norm[part] = std::hypot(norm[part], expected);
  }
  const auto digits = [&](int part) { return error[part] == 0 ? 99 : std::log10(norm[part] / error[part]); };
  return {std::min(digits(0), digits(1)), std::min(digits(2), digits(3))};
}

struct Worst {
  double digits = 99;
  std::string name;
};

void measure(const Runtime& runtime, const Kernel& kernel, const Cases& cases, const Options& options) {
  std::array<Worst, 4> worst;
  for (const Case& each : cases.all) {
    Plan plan(runtime, kernel, each.sources, each.targets, options);
    const std::size_t fields = each.exact.size() / (4 * plan.target_count());
    const auto digits = digits_of(plan.evaluate(each.densities), each.exact, fields, options.gradient);
    for (int part = 0; part < 2; ++part) {
      Worst& slot = worst[2 * part + (each.sources == each.targets ? 0 : 1)];
      if (digits[part] < slot.digits)
        slot = {digits[part], fmt::format("({}) {}", plan.statistics().order, each.name)};
    }
  }
  fmt::print("{:5.0f}", options.order != 0 ? options.order : -std::log10(options.tolerance));
  for (const Worst& slot : std::span(worst).first(options.gradient ? 4 : 2))
    fmt::print("  {:5.2f} {:<26}", slot.digits, slot.name);
  fmt::print("\n");
  std::fflush(stdout);
}

int run(int argc, char** argv) {
  CLI::App app("The fewest digits reached on hard inputs, each with its order and input");
  tools::KernelArguments arguments;
  Options options{.leaf_size = 60};
  std::vector<int> steps;
  std::size_t count = 6000;
  bool single = false;
  bool by_digits = false;
  bool no_gradient = false;
  app.add_option("orders", steps)->required();
  app.add_flag("--digits", by_digits, "The numbers are digits to ask for, not orders");
  app.add_option("--kernel", arguments.name);
  app.add_option("--lambda", arguments.lambda);
  app.add_option("--wavenumber", arguments.wavenumber);
  app.add_flag("--pressure", arguments.pressure);
  app.add_flag("--dipoles", options.dipoles);
  app.add_flag("--no-gradient", no_gradient);
  app.add_option("-n", count, "Points in a case");
  app.add_option("--leaf-size", options.leaf_size);
  app.add_flag("--single", single, "For orders");
  CLI11_PARSE(app, argc, argv);

  const Runtime runtime;
  const Kernel kernel = tools::make_kernel(arguments);
  Cases cases(count, arguments.components() * (options.dipoles ? 4 : 1));
  // The widest cases are too many wavelengths across.
  if (arguments.wavenumber) std::erase_if(cases.all, [](const Case& each) { return each.targets[0] > 3; });
  for (Case& each : cases.all) {
    each.exact = Plan(runtime, kernel, each.sources, each.targets,
                      {.gradient = true, .method = Method::direct, .dipoles = options.dipoles})
                     .evaluate(each.densities);
  }
  fmt::print("{}  {:<34}{:<34}{:<34}{}\n", by_digits ? "asked" : "order", "values", "values, own targets",
             "gradients", "gradients, own targets");
  options.gradient = !no_gradient;
  for (const int step : steps) {
    options.tolerance = by_digits ? std::pow(10.0, -step) : single ? 1e-6 : 1e-12;
    options.order = by_digits ? 0 : step;
    options.precision = by_digits ? Precision::automatic : single ? Precision::single : Precision::double_;
    measure(runtime, kernel, cases, options);
  }
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run(argc, argv);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
