// What the kernels with a length of their own share. No equivalent surface represents them.
#pragma once

#include <algorithm>

#include "core/support/messages.hpp"
#include "starfmm/detail/formula_interaction.hpp"
#include "starfmm/detail/kernel_model.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {

inline void require_length(double length, const std::string& what) {
  if (!(length >= 1e-250 && length <= 1e250))
    throw InputError(what + " is " + text_of(length) + ", but must lie between 1e-250 and 1e250");
}

/// Fills in the other roles of a model that has `direct` and `interpolated`.
inline detail::KernelModel without_surfaces(detail::KernelModel model) {
  model.to_check = model.translation = model.interpolated;
  model.to_target = model.direct;
  model.has_surfaces = false;
  model.translation_cost = model.direct_cost;
  return model;
}

STARFMM_BEGIN_INLINE

/// The core of a blob, where all have the same.
struct CommonCore {
  static constexpr bool reads_attributes = false;
  double rate;  ///< one over it
  double square = 1 / (rate * rate);

  [[nodiscard]] CommonCore in_units_of(double length) const { return {std::min(rate * length, 1e12)}; }
  [[nodiscard]] detail::PairTraits traits() const { return {detail::Coincident::all, 1 / rate}; }

  template <class Real>
  [[nodiscard]] Real squared(const Separation<Real>& /*r*/) const {
    if constexpr (detail::Traced<Real>) {
      const Real inverse = Real::rate(0, rate);
      return 1 / (inverse * inverse);
    } else {
      return square;
    }
  }
};

/// Gives a formula that has a core its plain call, for the loops that do not take the root for it.
template <class Formula>
struct Blob : Formula {
  static constexpr bool has_core = true;
  using Formula::operator();

  [[nodiscard]] Blob in_units_of(double length) const { return {Formula::in_units_of(length)}; }

  template <class Real>
  void operator()(Separation<Real> r, const Real* density, Real* value) const {
    using detail::inverse_root;
    r.inverse = inverse_root(r.squared + this->core_squared(r));
    (*this)(r, density, value, detail::WithCore{});
  }
};

STARFMM_END_INLINE

}  // namespace starfmm::core
