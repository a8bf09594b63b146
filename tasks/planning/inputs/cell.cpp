#include "tasks/planning/inputs/cell.hpp"

#include <algorithm>
#include <string>

#include "core/support/messages.hpp"
#include "starfmm/error.hpp"

namespace starfmm::tasks {
namespace {

std::string_view letters_of(Periodic periodic) {
  constexpr std::array<std::string_view, 8> all{"", "x", "xy", "xyz", "y", "z", "xz", "yz"};
  const auto index = static_cast<std::size_t>(periodic);
  if (index >= all.size()) throw InputError("the periodic axes are none of the eight choices");
  return all[index];
}

}  // namespace

int axes_of(Periodic periodic) { return static_cast<int>(letters_of(periodic).size()); }

std::vector<core::Vec3> periodic_vectors(const Options& options) {
  const std::vector<double>& cell = options.cell;
  if (options.periodic == Periodic::none && (options.box != 0 || !cell.empty()))
    throw InputError("a box is given, but no axis is periodic");
  if (options.box != 0 && !cell.empty()) throw InputError("the options have both a box and a cell: give one");
  if (cell.size() > 1 && cell.size() != 3 && cell.size() != 9) {
    throw InputError("the periodic box has " + std::to_string(cell.size()) +
                     " numbers, but takes one side, three sides, or three vectors of three numbers");
  }
  std::vector<core::Vec3> vectors;
  for (const char letter : letters_of(options.periodic)) {
    const int axis = letter - 'x';
    core::Vec3& vector = vectors.emplace_back();
    if (cell.size() == 9) {
      vector = core::row_of(cell, axis);
    } else {
      vector[axis] = cell.empty() ? options.box : cell[axis % cell.size()];
    }
    const bool is_finite = std::isfinite(vector[0] + vector[1] + vector[2]);
    const double length =
        cell.size() == 9 && is_finite ? core::length_of(vector) : vector[0] + vector[1] + vector[2];
    if (length >= 1e-250 && length <= 1e250) continue;
    if (cell.empty() && length == 0)
      throw InputError("the periodic box is 0 or missing: give its sides or vectors");
    const std::string what = cell.size() <= 1
                                 ? "the periodic box"
                                 : std::string("the length of the periodic box's ") +
                                       std::array{"first", "second", "third"}.at(axis) + " vector";
    throw InputError(what + " is " + core::text_of(length) + ", but must lie between 1e-250 and 1e250");
  }
  if (vectors.empty()) return vectors;
  const auto [shortest, longest] = std::ranges::minmax(vectors, {}, core::length_of);
  if (core::length_of(longest) > 1e9 * core::length_of(shortest))
    throw InputError("the periodic box's vectors differ in length by more than the limit of 1e9 times");
  return vectors;
}

}  // namespace starfmm::tasks
