#include "core/periods.hpp"

#include <algorithm>
#include <cmath>

#include "starfmm/error.hpp"

namespace starfmm::core {
namespace {

/// A vector must stand out of the others' plane by this much of its length.
constexpr double least_height = 1e-9;

Vec3 across(Vec3 vector, std::span<const Vec3> units) {
  // The second pass takes out what rounding has left of the first.
  for (int pass = 0; pass < 2; ++pass) {
    for (const Vec3& unit : units) vector = vector - dot(vector, unit) * unit;
  }
  return vector;
}

Vec3 direction_of(const Vec3& vector) {
  const double length = length_of(vector);
  return {vector[0] / length, vector[1] / length, vector[2] / length};
}

/// Calls `body` with all steps of at most `most` along the first `count` vectors.
template <class Body>
void for_steps(int count, int most, const Body& body) {
  const auto last = [&](int axis) { return axis < count ? most : 0; };
  for (int i = -last(0); i <= last(0); ++i) {
    for (int j = -last(1); j <= last(1); ++j) {
      for (int k = -last(2); k <= last(2); ++k) body(Steps{1.0 * i, 1.0 * j, 1.0 * k});
    }
  }
}

}  // namespace

Periods::Periods(std::span<const Vec3> vectors) : count(static_cast<int>(vectors.size())) {
  const std::array axes = basis;
  combine(vectors);
  complete(axes);
  reduce(vectors);
  complete(axes);
}

Periods Periods::strained(std::span<const Vec3> vectors) const {
  Periods next = *this;
  next.combine(vectors);
  next.complete(std::span(basis).subspan(count));
  return next;
}

Periods Periods::opened() const {
  Periods open;
  open.basis = open.duals = open.frame = frame;
  return open;
}

void Periods::combine(std::span<const Vec3> vectors) {
  for (int n = 0; n < count; ++n) {
    for (int axis = 0; axis < 3; ++axis) {
      long double sum = 0;
      for (int m = 0; m < count; ++m) sum += static_cast<long double>(combinations_[n][m]) * vectors[m][axis];
      basis[n][axis] = static_cast<double>(sum);
    }
  }
}

/// In up to three dimensions, a basis is the shortest if neither a multiple of another vector nor a sum or
/// difference of the other two shortens any of its vectors.
void Periods::reduce(std::span<const Vec3> vectors) {
  for (bool shortened = true; shortened;) {
    shortened = false;
    for (int n = 0; n < count; ++n) {
      const auto subtract = [&](const Steps& steps) {
        if (steps[n] != 0 || length_of(basis[n] - shift(steps)) >= 0.999 * length_of(basis[n])) return;
        for (int m = 0; m < count; ++m) combinations_[n] = combinations_[n] - steps[m] * combinations_[m];
        combine(vectors);
        shortened = true;
      };
      for (int m = 0; m < count; ++m) {
        Steps steps{};
        steps[m] = std::round(dot(basis[n], direction_of(basis[m])) / length_of(basis[m]));
        subtract(steps);
      }
      for_steps(count, 1, subtract);
    }
  }
}

void Periods::complete(std::span<const Vec3> hints) {
  for (int n = 0; n < 3; ++n) {
    const std::span before = std::span(frame).first(n);
    if (n >= count) {
      const auto upright = [&](const Vec3& hint) { return std::min(length_of(across(hint, before)), 0.5); };
      basis[n] = direction_of(across(*std::ranges::max_element(hints, {}, upright), before));
    }
    const Vec3 upright = across(basis[n], before);
    heights[n] = length_of(upright);
    if (!(heights[n] > least_height * length_of(basis[n])))
      throw InputError(
          "the cell's periodic vectors are not independent: one lies along another, or in their plane");
    frame[n] = direction_of(upright);
  }
  for (int n = 2; n >= 0; --n) {
    duals[n] = frame[n];
    for (int m = n + 1; m < 3; ++m) duals[n] = duals[n] - dot(basis[m], frame[n]) * duals[m];
    duals[n] = 1 / heights[n] * duals[n];
  }
  shortest = HUGE_VAL;
  for_steps(count, 1, [&](const Steps& steps) {
    if (steps != Steps{}) shortest = std::min(shortest, length_of(shift(steps)));
  });
}

Vec3 Periods::in_brick(Vec3 point) const {
  for (int n = count - 1; n >= 0; --n) {
    // Only a point that lies very many cells away needs a second pass.
    for (double steps = HUGE_VAL; std::abs(steps) > 1e6;) {
      steps = nearest_whole(std::clamp(dot(point, frame[n]) / heights[n], -1e300, 1e300));
      point = point - steps * basis[n];
    }
  }
  return point;
}

Vec3 Periods::nearest_image(const Vec3& separation) const {
  const Vec3 start = in_brick(separation);
  const auto size_of = [&](const Vec3& vector) { return dot(1 / shortest * vector, 1 / shortest * vector); };
  Vec3 best = start;
  if (size_of(start) <= 0.25) return best;
  for_steps(count, 2, [&](const Steps& steps) {
    if (const Vec3 other = start + shift(steps); size_of(other) < size_of(best)) best = other;
  });
  return best;
}

double Periods::measure(double unit) const {
  double product = 1;
  for (int n = 0; n < count; ++n) product *= heights[n] / unit;
  return product;
}

double Periods::longest() const {
  double length = 0;
  for (int n = 0; n < count; ++n) length = std::max(length, length_of(basis[n]));
  return length;
}

double Periods::cube_width() const {
  for (int n = 0; n < count; ++n) {
    Vec3 side{};
    side[n] = heights[0];
    if (basis[n] != side) return 0;
  }
  return count > 0 ? heights[0] : 0;
}

}  // namespace starfmm::core
