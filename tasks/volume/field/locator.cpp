#include "tasks/volume/field/locator.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/support/messages.hpp"
#include "starfmm/error.hpp"
#include "tasks/planning/domain.hpp"
#include "tasks/planning/inputs/validation.hpp"

namespace starfmm::tasks {
namespace {

using tree::Cell;

/// In widths, from the cube's corner.
core::Vec3 place_in(const Cube& cube, std::span<const double> points, std::size_t row) {
  core::Vec3 place{};
  for (int axis = 0; axis < 3; ++axis) {
    const double x = points[3 * row + axis];
    const bool wraps = axis < axes_of(cube.periodic);
    place[axis] = (wraps ? std::fmod(x - cube.corner[axis], cube.width) : x - cube.corner[axis]) / cube.width;
    if (wraps && place[axis] < 0) place[axis] += 1;
    const double rounding = 1e-15 * (1 + std::abs(cube.corner[axis]) / cube.width);
    if (place[axis] >= -rounding && place[axis] <= 1 + rounding) continue;
    throw InputError("row " + std::to_string(row) + " (counted from 0) of the points has " + "xyz"[axis] +
                     " = " + core::text_of(x) + ", outside the field's cube from " +
                     core::text_of(cube.corner[axis]) + " to " +
                     core::text_of(cube.corner[axis] + cube.width));
  }
  return place;
}

std::int64_t key_of(const core::Vec3& place) {
  constexpr std::int64_t across = std::int64_t{1} << Cell::deepest;
  const auto along = [&](int axis) {
    return std::clamp<std::int64_t>(static_cast<std::int64_t>(place[axis] * across), 0, across - 1);
  };
  return Cell::at(Cell::deepest, {along(0), along(1), along(2)}).key;
}

}  // namespace

Locator::Locator(const FieldData& field, std::span<const double> points) : ranks_(field.ranks()) {
  validate_coordinates(points, "points");
  const comm::Cuts cuts(ranks_, field.cells);
  struct Query {
    core::Vec3 place;
    std::int64_t key;
    std::int64_t sender;
  };
  std::vector<Query> queries;
  for (std::size_t row = 0; row < points.size() / 3; ++row) {
    const core::Vec3 place = place_in(field.cube, points, row);
    queries.push_back({place, key_of(place), ranks_.rank()});
    owners_.push_back(cuts.owner(queries.back().key));
  }
  for (const auto& [place, key, sender] : comm::deal_rows(ranks_, owners_, std::move(queries))) {
    const Index leaf = std::ranges::upper_bound(field.cells, key, {}, &Cell::key) - field.cells.begin() - 1;
    const core::Frame frame = field.cells[leaf].frame();
    Place& found = places.emplace_back(Place{leaf});
    for (int axis = 0; axis < 3; ++axis)
      found.within[axis] = (place[axis] - (frame.centre[axis] + 0.5)) / frame.half_width;
    senders_.push_back(static_cast<int>(sender));
  }
}

std::vector<double> Locator::send_back(std::vector<double> rows, Index width) const {
  if (ranks_.size() == 1) return rows;
  rows = comm::deal_rows(ranks_, senders_, std::move(rows));
  std::vector<Index> next(ranks_.size() + 1);  // the rows come in the order of their owners
  for (const int owner : owners_) ++next[owner + 1];
  std::partial_sum(next.begin(), next.end(), next.begin());
  std::vector<double> ordered(rows.size());
  for (Index row = 0; row < std::ssize(owners_); ++row)
    std::copy_n(&rows[next[owners_[row]]++ * width], width, &ordered[row * width]);
  return ordered;
}

}  // namespace starfmm::tasks
