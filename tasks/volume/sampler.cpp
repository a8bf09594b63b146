#include "tasks/volume/sampler.hpp"

#include <algorithm>
#include <cmath>

#include "core/messages.hpp"
#include "starfmm/error.hpp"
#include "tasks/domain.hpp"

namespace starfmm::tasks {
namespace {

using core::text_of;

class FunctionSampler final : public Sampler {
 public:
  FunctionSampler(const Cube& its_cube, int its_components, Density::Function function)
      : Sampler(its_cube, its_components), function_(std::move(function)) {
    if (!function_) throw InputError("the density's function is empty");
  }

  void sample(std::span<const core::Frame> boxes, const core::Basis& basis, const core::Workers& /*workers*/,
              double* values) const override {
    const std::vector<double> points = grid_points(boxes, basis.nodes());
    // What the function leaves unset is then found too.
    std::vector<double> rows(points.size() / 3 * components, NAN);
    function_(points, rows);
    const auto bad = std::ranges::find_if_not(rows, [](double x) { return std::isfinite(x); });
    if (bad != rows.end()) {
      const double* at = &points[(bad - rows.begin()) / components * 3];
      throw InputError("the density is " + text_of(*bad) + " at (" + text_of(at[0]) + ", " + text_of(at[1]) +
                       ", " + text_of(at[2]) + "), which is not a finite number");
    }
    for (Index line = 0; line < std::ssize(boxes) * components; ++line) {
      const double* from = &rows[line / components * basis.node_count() * components + line % components];
      for (Index node = 0; node < basis.node_count(); ++node) *values++ = from[node * components];
    }
  }

 private:
  Density::Function function_;
};

class GridSampler final : public Sampler {
 public:
  GridSampler(const Cube& its_cube, int its_components, std::array<std::size_t, 3> cells,
              std::vector<double> samples)
      : Sampler(its_cube, its_components), samples_(std::move(samples)) {
    double expected = components;
    for (int axis = 0; axis < 3; ++axis)
      expected *= static_cast<double>(cells_[axis] = static_cast<Index>(cells[axis]));
    if (expected <= 0 || expected != static_cast<double>(samples_.size())) {
      throw InputError("a grid of " + std::to_string(cells[0]) + " by " + std::to_string(cells[1]) + " by " +
                       std::to_string(cells[2]) + " cells with " + std::to_string(components) +
                       " components cannot have " + std::to_string(samples_.size()) + " samples");
    }
    const auto bad = std::ranges::find_if_not(samples_, [](double x) { return std::isfinite(x); });
    if (bad == samples_.end()) return;
    const Index cell = (bad - samples_.begin()) / components;
    throw InputError("the grid's cell (" + std::to_string(cell / cells_[2] / cells_[1]) + ", " +
                     std::to_string(cell / cells_[2] % cells_[1]) + ", " + std::to_string(cell % cells_[2]) +
                     ") holds " + text_of(*bad) + ", which is not a finite number");
  }

  void sample(std::span<const core::Frame> boxes, const core::Basis& basis, const core::Workers& workers,
              double* values) const override {
    workers.for_ranges(std::ssize(boxes), 4, [&](Index begin, Index end) {
      for (Index n = begin; n < end; ++n)
        sample_box(boxes[n], basis, values + n * components * basis.node_count());
    });
  }

  /// There the nodes are no more than three cells apart.
  [[nodiscard]] int least_depth(int degree) const override {
    return static_cast<int>(
        std::ceil(std::log2(static_cast<double>(std::ranges::max(cells_)) / (2 * (degree + 1)))));
  }
  /// A polynomial needs pi degrees for each wave, and the shortest takes two cells.
  [[nodiscard]] double finest_width(int degree) const override {
    return cube.width / static_cast<double>(std::ranges::max(cells_)) * std::max(1.0, 0.4 * degree);
  }

 private:
  static constexpr Index stencil = 8;

  /// The cells that a box's nodes depend on along an axis, and their weights.
  struct Line {
    std::vector<Index> cells;
    core::AxisMap weights;
  };

  [[nodiscard]] Line line_of(const core::Frame& box, const core::Basis& basis, int axis) const {
    const Index count = cells_[axis];
    const bool wraps = axis < axes_of(cube.periodic);
    const Index width = wraps ? stencil : std::min(stencil, count);
    const auto place_of = [&](double node) {
      return (core::Wide{box.centre[axis]} - cube.corner[axis] + node * box.half_width) / cube.width * count -
             0.5L;
    };
    const auto first_of = [&](double node) {
      const Index first = static_cast<Index>(std::floor(place_of(node))) - (width - 1) / 2;
      return wraps ? first : std::clamp<Index>(first, 0, count - width);
    };
    const Index low = first_of(basis.nodes().front());
    std::vector<Index> cells;
    for (Index cell = low; cell < first_of(basis.nodes().back()) + width; ++cell)
      cells.push_back((cell % count + count) % count);
    std::vector<core::WideNumbers> rows;
    for (const double node : basis.nodes()) {
      core::WideNumbers& row = rows.emplace_back(cells.size());
      const Index first = first_of(node);
      const core::Wide place = place_of(node) - first;
      for (Index k = 0; k < width; ++k) {
        core::Wide& weight = row[first - low + k] = 1;
        for (Index other = 0; other < width; ++other)
          weight *= other == k ? 1 : (place - other) / (k - other);
      }
    }
    return {std::move(cells), core::AxisMap(rows)};
  }

  void sample_box(const core::Frame& box, const core::Basis& basis, double* values) const {
    const Line x = line_of(box, basis, 0);
    const Line y = line_of(box, basis, 1);
    const Line z = line_of(box, basis, 2);
    for (int component = 0; component < components; ++component) {
      std::vector<double> block;
      for (const Index i : x.cells) {
        for (const Index j : y.cells) {
          for (const Index k : z.cells)
            block.push_back(samples_[((i * cells_[1] + j) * cells_[2] + k) * components + component]);
        }
      }
      values = std::ranges::copy(core::map_axes(x.weights, y.weights, z.weights, block), values).out;
    }
  }

  std::array<Index, 3> cells_{};
  std::vector<double> samples_;
};

}  // namespace

void validate(const Cube& cube, int components) {
  // A leaf's volume must be a number too.
  if (!(cube.width >= 1e-60 && cube.width <= 1e60))
    throw InputError("the cube's width is " + text_of(cube.width) + ", but must lie between 1e-60 and 1e60");
  for (const double x : cube.corner) {
    if (!(std::abs(x) <= 1e9 * cube.width))
      throw InputError("the cube's corner has the coordinate " + text_of(x) +
                       ", but must lie within 1e9 widths of the origin");
  }
  if (cube.periodic < Periodic::none || cube.periodic > Periodic::xyz)
    throw InputError("the cube's periodic axes are none of the four choices");
  if (components < 1 || components > 100'000)
    throw InputError("a field cannot have " + std::to_string(components) +
                     " components: the range is from 1 to 100000");
}

Sampler::Sampler(const Cube& its_cube, int its_components) : cube(its_cube), components(its_components) {
  validate(cube, components);
}

std::shared_ptr<const Sampler> function_sampler(const Cube& cube, int components,
                                                Density::Function function) {
  return std::make_shared<FunctionSampler>(cube, components, std::move(function));
}

std::shared_ptr<const Sampler> grid_sampler(const Cube& cube, int components,
                                            std::array<std::size_t, 3> cells, std::vector<double> samples) {
  return std::make_shared<GridSampler>(cube, components, cells, std::move(samples));
}

std::vector<double> grid_points(std::span<const core::Frame> boxes, std::span<const double> places) {
  std::vector<double> points(3 * boxes.size() * places.size() * places.size() * places.size());
  double* next = points.data();
  for (const auto& [centre, low, half_width] : boxes) {
    for (const double x : places) {
      for (const double y : places) {
        for (const double z : places) {
          *next++ = centre[0] + half_width * x;
          *next++ = centre[1] + half_width * y;
          *next++ = centre[2] + half_width * z;
        }
      }
    }
  }
  return points;
}

}  // namespace starfmm::tasks
