// The Helmholtz kernel in the plane. Its far field is interpolated on grids.
#include "core/kernels/functions/hankel.hpp"
#include "core/kernels/helmholtz.hpp"
#include "core/kernels/interpolated.hpp"
#include "core/support/messages.hpp"
#include "core/support/parallel.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

using core::Complex;
using core::HankelSeries;
using core::Index;

STARFMM_BEGIN_INLINE

template <class Real>
Complex<Real> sum_of(const HankelSeries::Polynomial& polynomial, const Real& x) {
  Complex<Real> sum{polynomial.back().real(), polynomial.back().imag()};
  detail::unroll<HankelSeries::terms - 1>([&](int n) {
    const std::complex<double>& term = polynomial[HankelSeries::terms - 2 - n];
    sum = {sum.re * x + term.real(), sum.im * x + term.imag()};
  });
  return sum;
}

/// Whether a is under b in some lane, as far as that can be told.
template <class Real>
bool may_be_less([[maybe_unused]] const Real& a, [[maybe_unused]] const Real& b) {
  if constexpr (detail::Traced<Real>) {
    return true;
  } else if constexpr (std::is_same_v<Real, double>) {
    return a < b;
  } else {
    return lanes_less(a, b) != 0;
  }
}

/// The real and imaginary parts of the first functions of the series, at s^2 = rate^2 squared.
template <int Count, class Real>
std::array<Real, Count> hankels(const HankelSeries& series, const Real& rate, const Real& log_of_rate,
                                const Real& squared) {
  using std::cos, std::exp, std::log, std::sin, std::sqrt, detail::if_less;
  const Real square = rate * rate * squared;
  const Real limit = HankelSeries::turning_point * HankelSeries::turning_point;
  std::array<Real, Count> parts;
  detail::unroll<Count>([&](int n) { parts[n] = 0; });
  if (may_be_less(square, Real(1.01 * limit))) {
    const Real logarithm = log(squared) + 2 * log_of_rate;
    detail::unroll<Count / 2>([&](std::size_t n) {
      const Complex<Real> value =
          sum_of(series.regular[n], square) + sum_of(series.logarithmic[n], square) * logarithm;
      parts[2 * n] = value.re;
      parts[2 * n + 1] = value.im;
    });
  }
  if (!may_be_less(limit, square)) return parts;
  const Real size = sqrt(square);
  const Real inverse = 1 / size;
  const Real phase = size * series.ray.real();
  const Complex<Real> wave =
      Complex<Real>{cos(phase), sin(phase)} * (exp(size * -series.ray.imag()) * sqrt(inverse));
  detail::unroll<Count / 2>([&](std::size_t n) {
    const Complex<Real> value =
        sum_of(series.distant[n], Real(2 * HankelSeries::turning_point * inverse - 1)) *
        (n == 0 ? wave : wave * size);
    parts[2 * n] = if_less(limit, square, value.re, parts[2 * n]);
    parts[2 * n + 1] = if_less(limit, square, value.im, parts[2 * n + 1]);
  });
  return parts;
}

template <int Count>
void fill_hankels(detail::Isa isa, const HankelSeries& series, double rate, double log_of_rate,
                  const double* squares, Index count, double* rows) {
  detail::run_on(isa, [&]<class Set>(Set) {
    using V = detail::Pack<double, Set>;
    for (Index n = 0; n < count; n += V::lanes) {
      const auto parts = hankels<Count, V>(series, rate, log_of_rate, V::load(squares + n));
      detail::unroll<Count>([&](int part) { parts[part].store(rows + part * count + n); });
    }
  });
}

template <bool Dipoles, int Derivatives>
struct Cylindrical {
  using Body = core::Radial<core::Wave<true>, Dipoles, Derivatives, 2>;
  static constexpr int densities = Body::densities;
  static constexpr int values = Body::values;
  static constexpr int terms = Dipoles || Derivatives > 0 ? 4 : 2;
  const HankelSeries* series = nullptr;
  double rate = 1;  ///< the size of the wavenumber
  double log_of_rate = 0;
  double inverse_length = 1;
  std::shared_ptr<const HankelSeries> owner;  ///< a tile's copy has none
  detail::LoopChoice choice;

  /// Only a kernel that has decayed to zero reaches the cap.
  [[nodiscard]] Cylindrical in_units_of(double length) const {
    return {series, std::min(rate * length, 1e14), std::log(rate) + std::log(length), 1 / length};
  }

  void fill_terms(const double* squares, Index count, double* rows) const {
    fill_hankels<terms>(choice.isa, *series, rate, log_of_rate, squares, count, rows);
  }

  template <class Real, std::size_t Count>
  void operator()(const Separation<Real>& r, const Real* density, Real* value,
                  const std::array<Real, Count>& h) const {
    const Real own_rate = detail::rate<Real>(0, rate);
    const Real inverse = 1 / r.squared;
    const std::complex<double> turn = series->ray * series->ray;
    const Complex<Real> g{h[0], h[1]};
    const Complex<Real> g1 = Complex<Real>{h[Count - 2], h[Count - 1]} * inverse;
    const Complex<Real> g2 =
        (g1 * Real(2) + g * Complex<Real>{turn.real(), turn.imag()} * -(own_rate * own_rate)) * inverse;
    // Grids take no units from densities, so the dipoles come in the caller's.
    Real unit = inverse_length;
    if constexpr (detail::Traced<Real>) unit = Real::inverse_length();
    Real scaled[densities];
    detail::unroll<densities>([&](int n) { scaled[n] = n < 2 ? density[n] : density[n] * unit; });
    Body::add(r, core::Profile<Complex<Real>>{g, g1, g2, g2}, scaled + 0, value);
  }

  template <class Real>
  void operator()(const Separation<Real>& r, const Real* density, Real* value) const {
    const Real own_rate = detail::rate<Real>(0, rate);
    Real logarithm = log_of_rate;
    if constexpr (detail::Traced<Real>) logarithm = log(own_rate);
    (*this)(r, density, value, hankels<terms, Real>(*series, own_rate, logarithm, r.squared));
  }
};

STARFMM_END_INLINE

class Helmholtz2dDefinition final : public detail::KernelDefinition {
 public:
  explicit Helmholtz2dDefinition(std::complex<double> k)
      : k_(k), series_(std::make_shared<HankelSeries>(k / std::abs(k))) {}

  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    if (use.derivatives > 1) throw InputError("the 2D Helmholtz kernel has gradients, but no Hessians");
    detail::KernelModel model{.name = "2D Helmholtz",
                              .key = "helmholtz2d " + core::text_of(k_.real()) + " " +
                                     core::text_of(k_.imag()) + (use.dipoles ? " dipoles" : ""),
                              .fits_single = false,
                              .target_derivatives = use.derivatives,
                              .wavenumber = k_,
                              .direct_cost = use.dipoles || use.derivatives > 0 ? 16.0 : 9.0,
                              .product_cost = use.dipoles ? 12.0 : 2.0,
                              .dimensions = 2};
    model.direct = model.interpolated = use.dipoles ? interaction<true, 0>() : interaction<false, 0>();
    if (use.derivatives > 0) model.direct = use.dipoles ? interaction<true, 1>() : interaction<false, 1>();
    return core::without_surfaces(model);
  }

 private:
  template <bool Dipoles, int Derivatives>
  [[nodiscard]] std::shared_ptr<const detail::Interaction> interaction() const {
    using Formula = Cylindrical<Dipoles, Derivatives>;
    return detail::make_interaction<detail::LoopVariants{.mutual = true, .single = false}>(
        Formula{series_.get(), std::abs(k_), std::log(std::abs(k_)), 1, series_},
        {0.25, detail::Units(Formula::densities),
         detail::with_derivatives(detail::Units(2), Derivatives, 2)});
  }

  std::complex<double> k_;
  std::shared_ptr<const HankelSeries> series_;
};

}  // namespace

Kernel::Kernel(Helmholtz2d kernel) {
  core::require_wavelength(kernel.wavenumber, "2D Helmholtz");
  if (kernel.wavenumber.imag() < 0)
    throw InputError(
        "the wavenumber's imaginary part is negative, which the 2D Helmholtz kernel does not take");
  // A zero with a sign would put a negative wavenumber on the other side of the logarithm's cut.
  definition_ = std::make_shared<Helmholtz2dDefinition>(
      std::complex(kernel.wavenumber.real(), std::abs(kernel.wavenumber.imag())));
}

}  // namespace starfmm
