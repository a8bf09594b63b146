// The short-range formulas of the Stokeslet.
#include "core/chebyshev/fit.hpp"
#include "core/mesh/short_range_field.hpp"

namespace starfmm::core {
namespace {

STARFMM_BEGIN_INLINE

/// The velocity is a f + b (f.r) r, and the pressure 2 p (f.r). The terms are a, b and p, and then the next
/// of each one's Profile.
template <bool Pressure, bool Gradient>
struct StokesBody {
  static constexpr int densities = 3;
  static constexpr int fields = Pressure ? 4 : 3;
  static constexpr int values = Gradient ? 4 * fields : fields;
  static constexpr int functions = fields - 1;
  static constexpr auto orders = [] {
    std::array<int, (Gradient ? 2 : 1) * std::size_t{functions}> all{};
    for (int n = 0; n < std::ssize(all); ++n) all[n] = std::min(n % functions, 1) + n / functions;
    return all;
  }();

  template <class Real>
  static void add(const Separation<Real>& r, const Real* terms, const Real* f, Real* u) {
    const Real at[3] = {r.x, r.y, r.z};
    const Real along = f[0] * r.x + f[1] * r.y + f[2] * r.z;
    const Real radial = terms[1] * along;
    detail::unroll<3>([&](int i) { u[i] = u[i] + terms[0] * f[i] + radial * at[i]; });
    if constexpr (Pressure) u[3] += 2 * terms[2] * along;
    if constexpr (Gradient) {
      const Real* next = terms + functions;
      Real* slopes = u + fields;
      detail::unroll<3>([&](int k) {
        const Real of_radial = terms[1] * f[k] - next[1] * along * at[k];
        detail::unroll<3>([&](int i) {
          slopes[3 * i + k] = slopes[3 * i + k] + of_radial * at[i] - f[i] * next[0] * at[k];
        });
        slopes[4 * k] += radial;
        if constexpr (Pressure) slopes[9 + k] += 2 * (terms[2] * f[k] - next[2] * along * at[k]);
      });
    }
  }
};

STARFMM_END_INLINE

}  // namespace

std::shared_ptr<NearField> make_stokes_short_range(const ShortRangeSettings& settings,
                                                   const Splitting& splitting, bool gradient) {
  const bool pressure = settings.whole.pair_sum(false).interaction->values() % 3 != 0;
  const std::vector<double> potential = splitting.smooth_potential();
  const std::vector<double> slope = slope_of_powers(splitting.smooth_biharmonic(), 2);
  std::vector<double> diagonal(potential.size());
  for (std::size_t n = 0; n < diagonal.size(); ++n) diagonal[n] = 2 * potential[n] - slope[n];

  std::vector<SmoothTerms::Term> terms;
  for (int n = 0; n <= (gradient ? 1 : 0); ++n) {
    terms.insert(terms.end(), {{diagonal, n}, {slope, n + 1}});
    if (pressure) terms.push_back({potential, n + 1});
  }
  const auto make = [&]<class Body>(Body) -> std::shared_ptr<NearField> {
    return std::make_shared<ShortRangeField<Unscreened, Body>>(settings, terms);
  };
  if (gradient) return pressure ? make(StokesBody<true, true>{}) : make(StokesBody<false, true>{});
  return pressure ? make(StokesBody<true, false>{}) : make(StokesBody<false, false>{});
}

}  // namespace starfmm::core
