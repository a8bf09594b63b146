// Measures the digits that each order reaches on inputs chosen to be hard for it. The table that turns
// a tolerance into an order, in core/surface/orders.cpp, is read off this program's output.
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

/// Of values, and of gradients.
std::array<double, 2> digits_of(const Numbers& result, const Numbers& exact, std::size_t components) {
  std::array<double, 2> error{};
  std::array<double, 2> norm{};
  for (std::size_t n = 0; n < result.size(); ++n) {
    const int part = n % (4 * components) < components ? 0 : 1;
    error[part] = std::hypot(error[part], result[n] - exact[n]);
    norm[part] = std::hypot(norm[part], exact[n]);
  }
  return {std::log10(norm[0] / error[0]), std::log10(norm[1] / error[1])};
}

struct Worst {
  double digits = 99;
  std::string name;
};

void measure(const Runtime& runtime, const Kernel& kernel, const Cases& cases, std::size_t components,
             const Options& options) {
  std::array<Worst, 4> worst;
  for (const Case& each : cases.all) {
    const auto digits =
        digits_of(Plan(runtime, kernel, each.sources, each.targets, options).evaluate(each.densities),
                  each.exact, components);
    for (int part = 0; part < 2; ++part) {
      Worst& slot = worst[2 * part + (each.sources == each.targets ? 0 : 1)];
      if (digits[part] < slot.digits) slot = {digits[part], each.name};
    }
  }
  fmt::print("{:5}", options.order);
  for (const Worst& slot : worst) fmt::print("  {:5.2f} {:<21}", slot.digits, slot.name);
  fmt::print("\n");
  std::fflush(stdout);
}

int run(int argc, char** argv) {
  CLI::App app("The fewest digits that each order reaches on hard inputs");
  tools::KernelArguments arguments;
  std::vector<int> orders;
  std::size_t count = 6000;
  int leaf_size = 60;
  bool single = false;
  app.add_option("orders", orders)->required();
  app.add_option("--kernel", arguments.name);
  app.add_option("-n", count, "Points in a case");
  app.add_option("--leaf-size", leaf_size);
  app.add_flag("--single", single);
  CLI11_PARSE(app, argc, argv);

  const Runtime runtime;
  const Kernel kernel = tools::make_kernel(arguments);
  const std::size_t components = tools::components_of(arguments.name);
  Cases cases(count, components);
  for (Case& each : cases.all) {
    each.exact =
        Plan(runtime, kernel, each.sources, each.targets, {.gradient = true, .method = Method::direct})
            .evaluate(each.densities);
  }
  fmt::print("order  {:<29}{:<29}{:<29}{}\n", "values", "values, own targets", "gradients",
             "gradients, own targets");
  for (const int order : orders) {
    measure(runtime, kernel, cases, components,
            {.tolerance = single ? 1e-6 : 1e-12,
             .gradient = true,
             .order = order,
             .leaf_size = leaf_size,
             .precision = single ? Precision::single : Precision::double_});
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
