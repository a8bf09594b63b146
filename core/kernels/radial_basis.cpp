// The radial basis functions. Each shape gives the Profile from r^2.
#include "core/kernels/functions/cubic_table.hpp"
#include "core/kernels/interpolated.hpp"
#include "core/kernels/profiled.hpp"
#include "starfmm/kernels.hpp"

namespace starfmm {
namespace {

using core::Index;
using core::Profile;
using detail::Trace;

STARFMM_BEGIN_INLINE

/// Keeps the powers of a distance in range. Such pairs take no part in a loop's sums.
template <class Real>
Real positive(const Real& squared) {
  using std::max;
  return max(squared, Real(1e-120));
}

template <class Real>
Real root_of(const Real& x) {
  using std::sqrt;
  return sqrt(x);
}

template <class Real>
Real log_of(const Real& x) {
  using std::log;
  return log(x);
}
/// Without the test for a positive number.
template <class Set>
detail::Pack<double, Set> log_of(const detail::Pack<double, Set>& x) {
  return detail::Elementary<double, Set>::log(x);
}

template <int Power>
struct OddPower {
  [[nodiscard]] OddPower in_units_of(double /*length*/) const { return *this; }

  template <class Real>
  [[nodiscard]] Profile<Real> profile(const Real& squared) const {
    const Real r = root_of(positive(squared));
    const Real inverse = 1 / r;
    if constexpr (Power == 1) {
      return {r, -inverse, -inverse * inverse * inverse, {}};
    } else {
      return {squared * r, -3 * r, 3 * inverse, {}};
    }
  }
};

struct ThinPlate {
  double log_of_unit = 0;

  [[nodiscard]] static ThinPlate in_units_of(double length) { return {std::log(length)}; }

  template <class Real>
  [[nodiscard]] Profile<Real> profile(const Real& squared) const {
    Real offset = log_of_unit;
    if constexpr (detail::Traced<Real>) offset = log(Trace::length());
    const Real logarithm = 0.5 * log_of(positive(squared)) + offset;
    return {squared * logarithm, -1 - 2 * logarithm, 2 / positive(squared), {}};
  }
};

struct Multiquadric {
  double rate;

  [[nodiscard]] Multiquadric in_units_of(double length) const { return {rate * length}; }

  template <class Real>
  [[nodiscard]] Profile<Real> profile(const Real& squared) const {
    Real k = rate;
    if constexpr (detail::Traced<Real>) k = k * Trace::length();  // Trace::rate would cap it
    const Real root = root_of(1 + k * k * squared);
    const Real slope = k * k / root;
    return {root, -slope, -slope * slope / root, {}};
  }
};

/// Beyond the cap every pair that a loop takes gives zero, here and in the next.
struct Gaussian {
  double rate;

  [[nodiscard]] Gaussian in_units_of(double length) const { return {std::min(rate * length, 1e12)}; }

  template <class Real>
  [[nodiscard]] Profile<Real> profile(const Real& squared) const {
    using std::exp;
    const auto k = detail::rate<Real>(0, rate);
    const Real power = exp(squared * -(k * k));
    return {power, power * (2 * k * k), power * (4 * k * k * k * k), {}};
  }
};

struct Matern32 {
  double rate;

  [[nodiscard]] Matern32 in_units_of(double length) const { return {std::min(rate * length, 1e12)}; }

  template <class Real>
  [[nodiscard]] Profile<Real> profile(const Real& squared) const {
    using std::exp;
    const auto k = detail::rate<Real>(0, rate);
    const Real r = root_of(positive(squared));
    const Real power = exp(r * -k);
    return {power * (1 + r * k), power * (k * k), power * (k * k * k) / r, {}};
  }
};

template <int Terms, class Set, class Shape>
void fill_rows(const Shape& shape, const double* squares, Index count, double* rows) {
  using V = detail::Pack<double, Set>;
  for (Index n = 0; n < count; n += V::lanes) {
    const Profile<V> profile = shape.profile(V::load(squares + n));
    profile.g.store(rows + n);
    if constexpr (Terms > 1) profile.g1.store(rows + count + n);
    if constexpr (Terms > 2) profile.g2.store(rows + 2 * count + n);
  }
}

STARFMM_END_INLINE

/// Beyond so many times 1 / rate, a shape is zero in double precision. It is 0 for one that does not decay.
template <class Shape>
constexpr double extent = 0;
template <>
constexpr double extent<Gaussian> = 32;
template <>
constexpr double extent<Matern32> = 1024;

template <class Shape>
class BasisProfile final : public core::RadialProfile {
 public:
  BasisProfile(Shape shape, double its_degree, double its_core, double its_cost) : shape_(shape) {
    degree = its_degree;
    core = its_core;
    cost = its_cost;
    has_cubics = extent<Shape> > 0;
  }

  void fill(detail::LoopChoice choice, double length, int terms, const double* squares, Index count,
            double* rows) const override {
    const Shape shape = shape_.in_units_of(length);
    if constexpr (extent<Shape> != 0) {
      const double rate = shape.rate / extent<Shape>;
      if (terms == 1 && cubics_.fill(choice, rate * rate, squares, count, rows)) return;
    }
    detail::run_on(choice.isa, [=]<class Set>(Set) {
      if (terms == 1) fill_rows<1, Set>(Shape(shape), squares, count, rows);
      if (terms == 2) fill_rows<2, Set>(Shape(shape), squares, count, rows);
      if (terms == 3) fill_rows<3, Set>(Shape(shape), squares, count, rows);
    });
  }
  [[nodiscard]] Profile<double> at(double squared, double length) const override {
    return shape_.in_units_of(length).profile(squared);
  }
  [[nodiscard]] Profile<Trace> traced(const Trace& squared) const override { return shape_.profile(squared); }

 private:
  Shape shape_;
  core::CubicTable cubics_{[](double s) {
    if constexpr (extent<Shape> != 0) return Shape{extent<Shape>}.profile(s).g;
    return 0.0;
  }};
};

class RadialBasisDefinition final : public detail::KernelDefinition {
 public:
  explicit RadialBasisDefinition(const RadialBasis& kernel) : dimensions_(kernel.dimensions) {
    using Function = RadialBasis::Function;
    const double length = kernel.length;
    core::require_dimensions(kernel.dimensions);
    core::require_length(length, "the kernel's length");
    switch (kernel.function) {
      case Function::linear:
        set("linear", OddPower<1>{}, 1, 0, 1.7);
        break;
      case Function::cubic:
        set("cubic", OddPower<3>{}, 3, 0, 1.7);
        break;
      case Function::thin_plate:
        set("thin-plate", ThinPlate{}, 2, 0, 2.6);
        break;
      case Function::multiquadric:
        set("multiquadric", Multiquadric{1 / length}, 0, length, 1.7);
        break;
      case Function::gaussian:
        set("Gaussian", Gaussian{1 / length}, 0, length, 2.4);
        break;
      case Function::matern32:
        set("Matern 3/2", Matern32{std::numbers::sqrt3 / length}, 0, length, 3.2);
        break;
      default:
        throw InputError("there is no such radial basis function");
    }
  }

  [[nodiscard]] detail::KernelModel model(const detail::KernelUse& use) const override {
    return core::profiled_model({.name = name_,
                                 .key = name_ + " " + core::text_of(profile_->core),
                                 .dimensions = dimensions_,
                                 .is_continuous = true},
                                profile_, use);
  }

 private:
  template <class Shape>
  void set(const char* name, const Shape& shape, double degree, double length, double cost) {
    name_ = name;
    profile_ = std::make_shared<BasisProfile<Shape>>(shape, degree, length, cost);
  }

  int dimensions_;
  std::string name_;
  std::shared_ptr<const core::RadialProfile> profile_;
};

}  // namespace

Kernel::Kernel(RadialBasis kernel) : definition_(std::make_shared<RadialBasisDefinition>(kernel)) {}

}  // namespace starfmm
