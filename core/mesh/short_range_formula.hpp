// What the short-range formulas of all kernels share.
#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "core/kernels/radial.hpp"
#include "core/mesh/splitting.hpp"

namespace starfmm::core {

/// The smooth parts of a formula's radial functions, as polynomials of one degree in 2 (r / cutoff)^2 - 1.
struct SmoothTerms {
  struct Term {
    std::vector<double> series;  ///< as Splitting gives it
    int derivatives = 0;         ///< of that, as in Profile
  };
  SmoothTerms(const std::vector<Term>& terms, double its_cutoff, const MeshShape& shape);

  /// [falling power][term]
  template <class Number>
  [[nodiscard]] const Number* coefficients() const {
    return std::get<std::vector<Number>>(tables).data();
  }

  double cutoff;
  int degree = 0;
  std::tuple<std::vector<float>, std::vector<double>> tables;
};

STARFMM_BEGIN_INLINE

/// `Body` adds to the values from a few radial functions. Without a cut-off, each would be the term of the
/// Shape's Profile that its `orders` name. See detail::ShortRanged.
template <class Shape, class Body>
struct ShortRange {
  static constexpr int densities = Body::densities;
  static constexpr int values = Body::values;
  static constexpr int terms = Body::orders.size();

  Shape shape;
  const SmoothTerms* smooth;
  double reach = 0;                   ///< the cut-off's square
  double stretch = 0;                 ///< 2 over that
  std::array<double, terms> units{};  ///< of each smooth term

  [[nodiscard]] ShortRange in_units_of(double length) const {
    // The limits keep these numbers within single precision. Beyond them no pair has a smooth part to speak
    // of, or none is within the cut-off.
    const double ratio = std::clamp(length / smooth->cutoff, 1e-15, 1e15);
    ShortRange scaled{shape.in_units_of(length), smooth, 1 / (ratio * ratio), 2 * ratio * ratio};
    for (int term = 0; term < terms; ++term) {
      scaled.units[term] = ratio;
      for (int n = 0; n < Body::orders[term]; ++n) scaled.units[term] *= ratio * ratio;
    }
    return scaled;
  }

  /// `scales` multiply the kernel itself in each row, if there are any.
  template <int Rows, class Number, class Real, class... Scales>
  void find_terms(const Separation<Real>* r, Real (*found)[terms], const Scales*... scales) const {
    const Number* next = smooth->coefficients<Number>();
    Real x[Rows];
    detail::unroll<Rows>([&](int row) {
      using std::min;
      x[row] = min(r[row].squared, Real(reach)) * stretch - 1;
      detail::unroll<terms>([&](int term) { found[row][term] = x[row] * next[term] + next[terms + term]; });
    });
    const Number* const end = next + (smooth->degree + 1) * terms;
    for (next += 2 * terms; next != end; next += terms) {
      detail::unroll<terms>([&](int term) {
        const Real coefficient = next[term];
        detail::unroll<Rows>([&](int row) { found[row][term] = found[row][term] * x[row] + coefficient; });
      });
    }
    detail::unroll<Rows>([&](int row) {
      const Profile<Real> profile = shape.profile(r[row]);
      const Real bare[] = {profile.g, profile.g1, profile.g2, profile.g3};
      const auto within = [&](const Real& value) { return where_less(r[row].squared, Real(reach), value); };
      detail::unroll<terms>([&](int term) {
        const Real& whole = bare[Body::orders[term]];
        const Real part = found[row][term] * units[term];
        if constexpr (sizeof...(Scales) == 0) {
          found[row][term] = within(whole - part);
        } else {
          found[row][term] = (whole * ... * scales[row]) - (within(part) + (whole - within(whole)));
        }
      });
    });
  }

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* density, Real* value, const Real* found) const {
    Body::add(r, found, density, value);
  }

 private:
  template <std::floating_point Real>
  static Real where_less(Real a, Real b, Real value) {
    return a < b ? value : 0;
  }
  template <class Real>
  static Real where_less(const Real& a, const Real& b,
                         const Real& value) requires(!std::floating_point<Real>) {
    return zero_unless_less(a, b, value);
  }
};

template <bool Dipoles, int Derivatives>
struct RadialBody {
  using Formula = Radial<Unscreened, Dipoles, Derivatives>;
  static constexpr int densities = Formula::densities;
  static constexpr int values = Formula::values;
  static constexpr auto orders = [] {
    std::array<int, 1 + Derivatives + (Dipoles ? 1 : 0)> all{};
    for (int n = 0; n < std::ssize(all); ++n) all[n] = n;
    return all;
  }();

  template <class Real>
  static void add(const Separation<Real>& r, const Real* terms, const Real* density, Real* value) {
    const auto term = [&](std::size_t n) { return terms[std::min(n, orders.size() - 1)]; };
    Formula::add(r, Profile<Real>{term(0), term(1), term(2), term(3)}, density, value);
  }
};

STARFMM_END_INLINE

/// What a formula is made from.
struct ShortRangeParts {
  template <detail::LoopVariants Variants, class Body, class Shape>
  [[nodiscard]] std::shared_ptr<const detail::Interaction> make(const Shape& shape) const {
    struct Owner {
      std::shared_ptr<const SmoothTerms> smooth;
      detail::FormulaInteraction<ShortRange<Shape, Body>, Variants> interaction;
    };
    const std::shared_ptr<const Owner> owner(new Owner{smooth, {{shape, smooth.get()}, scaling}});
    return {owner, &owner->interaction};
  }

  std::shared_ptr<const SmoothTerms> smooth;
  detail::Scaling scaling;
};

inline constexpr detail::LoopVariants short_range_loops{.mutual = true, .device = false};

/// These have files of their own, since they take long to compile.
std::shared_ptr<const detail::Interaction> screened_short_range(const ShortRangeParts& parts, double lambda,
                                                                const detail::KernelUse& use);
std::shared_ptr<const detail::Interaction> stokes_short_range(const Splitting& splitting, double cutoff,
                                                              const MeshShape& shape,
                                                              const detail::Scaling& scaling, bool gradient);

}  // namespace starfmm::core
