// The vectors along which a cell repeats, and the geometry of their lattice.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/frame.hpp"

namespace starfmm::core {

/// Whole numbers, one for each of a lattice's vectors.
using Steps = std::array<double, 3>;

/// The nearest whole number, without a call. Past 2^51 it is only a near one.
inline double nearest_whole(double x) { return (x + 0x1.8p52) - 0x1.8p52; }

class Periods {
 public:
  /// Free space.
  Periods() = default;
  /// From up to three vectors. It keeps the shortest that span the same lattice, so a skewed cell costs no
  /// more than its most compact form. Throws InputError unless they are independent.
  explicit Periods(std::span<const Vec3> vectors);

  /// For a cell that has changed a little: the same combinations of its vectors, and free axes next to these.
  [[nodiscard]] Periods strained(std::span<const Vec3> vectors) const;
  /// Free space, with this one's `frame` for its axes.
  [[nodiscard]] Periods opened() const;

  [[nodiscard]] Vec3 shift(const Steps& steps) const {
    return steps[0] * basis[0] + steps[1] * basis[1] + steps[2] * basis[2];
  }
  /// The steps that bring a point into the cell about the origin that the vectors span.
  [[nodiscard]] Steps steps_of(const Vec3& point) const {
    const auto along = [&](int n) { return n < count ? nearest_whole(dot(point, duals[n])) : 0; };
    return {along(0), along(1), along(2)};
  }
  /// Its image in the rectangular block about the origin whose edges are the `heights`. That block tiles
  /// space as the cell does.
  [[nodiscard]] Vec3 in_brick(Vec3 point) const;
  /// The shortest of its images.
  [[nodiscard]] Vec3 nearest_image(const Vec3& separation) const;

  /// The cell's length, area or volume, in a unit of length.
  [[nodiscard]] double measure(double unit) const;
  [[nodiscard]] double longest() const;
  /// The side, if the vectors are equally long and lie along the first axes. Otherwise 0.
  [[nodiscard]] double cube_width() const;

  int count = 0;
  /// The periodic vectors, and then unit vectors at right angles to them and to each other.
  std::array<Vec3, 3> basis{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  std::array<Vec3, 3> duals = basis;  ///< their products with a point are its coordinates in `basis`
  std::array<Vec3, 3> frame = basis;  ///< orthonormal, by Gram and Schmidt's method from `basis`
  Vec3 heights{1, 1, 1};              ///< of `basis` along `frame`
  double shortest = HUGE_VAL;         ///< of all the lattice's vectors

 private:
  void reduce(std::span<const Vec3> vectors);
  void combine(std::span<const Vec3> vectors);
  /// Sets all else from the periodic vectors. The free axes come from those of the `hints` that suit best.
  void complete(std::span<const Vec3> hints);

  std::array<Steps, 3> combinations_ = basis;  ///< of the given vectors, for each of `basis`
};

/// The periodic images that a near field's links name by number. The first 27 are numbered as Direction.
struct ImageTable {
  void follow(const Periods& periods) {
    shifts.clear();
    for (const Steps& each : steps) shifts.push_back(periods.shift(each));
  }

  std::vector<Steps> steps;
  std::vector<Vec3> shifts;  ///< they change with the cell, while no task is in flight
};

}  // namespace starfmm::core
