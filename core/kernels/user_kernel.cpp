// Examines a user's formula, and gives it the roles of a kernel.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <optional>
#include <string_view>

#include "core/near/pair_sum.hpp"
#include "core/support/instruction_set.hpp"
#include "starfmm/detail/user_formula.hpp"
#include "starfmm/error.hpp"

namespace starfmm::detail {
namespace {

using Numbers = std::vector<double>;

/// Scaling is examined at every power of two up to this one, and down to its inverse.
constexpr int widest_scale = 150;
constexpr std::array<core::Vec3, 3> places{{{0.83, 0.47, 0.29}, {-0.41, 1.13, -0.37}, {0.19, -0.71, 1.51}}};
constexpr std::array<PairAttributes, 3> attributes{{{0.7, 1.3}, {0.21, 0.06}, {1, 1}}};

Numbers unequal_densities(int count) {
  Numbers densities(count);
  for (int b = 0; b < count; ++b) densities[b] = std::sin(1.0 + 2.1 * b);
  return densities;
}

/// What the formula makes of values that all begin as `start`, at each of the places.
Numbers sample(const Interaction& formula, double length, const Numbers& densities, double start = 0) {
  Numbers values(places.size() * formula.values(), start);
  for (std::size_t n = 0; n < places.size(); ++n)
    formula.apply(places[n], length, densities.data(), &values[n * formula.values()], attributes[n]);
  return values;
}

bool all_finite(const Numbers& numbers) {
  return std::ranges::all_of(numbers, [](double x) { return std::isfinite(x); });
}

/// Whether a = factor * b + shift, to `error` times the largest of a.
bool agree(const Numbers& a, const Numbers& b, double factor, double shift = 0, double error = 1e-13) {
  const double bound = error * std::max(core::largest_magnitude(a), std::abs(shift));
  return all_finite(a) && std::ranges::equal(a, b, [&](double x, double y) {
           return std::abs(x - factor * y - shift) <= bound;
         });
}

void require_linear_and_adding(const Interaction& formula) {
  const Numbers densities = unequal_densities(formula.densities());
  Numbers tripled = densities;
  for (double& density : tripled) density *= -3;
  // The scale nearest to one at which the formula gives numbers of a usable size.
  for (int step = 0; step <= 2 * widest_scale; ++step) {
    const double length = std::ldexp(1.0, step % 2 == 0 ? step / 2 : -(step + 1) / 2);
    const Numbers plain = sample(formula, length, densities);
    const double size = core::largest_magnitude(plain);
    if (!all_finite(plain) || size < 1e-100 || size > 1e100) continue;
    if (!agree(sample(formula, length, densities, size), plain, 1, size, 1e-6))
      throw InputError("the kernel's formula must add to its values, not set them");
    if (!agree(sample(formula, length, tripled), plain, -3, 0, 1e-6))
      throw InputError("the kernel's formula is not linear in its densities");
    return;
  }
}

/// The d for which K(s r) = s^d K(r) at every scale, if there is one.
std::optional<double> degree_of(const Interaction& formula) {
  const Numbers densities = unequal_densities(formula.densities());
  const Numbers base = sample(formula, 1, densities);
  const double growth =
      core::largest_magnitude(sample(formula, 0x1p64, densities)) / core::largest_magnitude(base);
  double degree = std::log2(growth) / 64;
  if (!std::isfinite(degree)) return std::nullopt;
  if (std::abs(degree - std::round(degree)) < 1e-14) degree = std::round(degree);
  for (int scale = -widest_scale; scale <= widest_scale; ++scale) {
    if (!agree(sample(formula, std::ldexp(1.0, scale), densities), base, std::exp2(degree * scale)))
      return std::nullopt;
  }
  return degree;
}

/// Whether the single-precision loop is right from the closest to the farthest pair that it is given.
bool holds_in_single(const Interaction& formula) {
  const Numbers densities = unequal_densities(formula.densities());
  const Numbers bounds(densities.size(), 1.0);
  const core::Vec3 origin{};
  const core::Points source{origin.data(), densities.data(), bounds.data(), 1, 1};
  std::vector<std::byte> scratch(core::PairSum::scratch_bytes(formula));
  return std::ranges::all_of(std::array{1e-3, 1.0, 2e4}, [&](double distance) {
    const core::Vec3 r{places[0][0] * distance, places[0][1] * distance, places[0][2] * distance};
    Numbers exact(formula.values());
    Numbers rounded(formula.values());
    formula.apply(r, 1, densities.data(), exact.data());
    const core::Points target{
        .coordinates = r.data(), .stride = 1, .count = 1, .values = rounded.data(), .value_stride = 1};
    core::PairSum{&formula, {core::selected_isa(), true}}.add({}, target, {&source, 1}, scratch);
    const double size = core::largest_magnitude(exact);
    return size > 1e-28 && size < 1e28 && agree(rounded, exact, 1, 0, 1.5e-6);
  });
}

/// Two kernels of one type are the same kernel if they agree to the bit on all scales.
std::string fingerprint(const Interaction& formula) {
  Numbers all;
  for (int b = 0; b < formula.densities(); ++b) {
    Numbers unit(formula.densities());
    unit[b] = 1;
    for (int scale = -widest_scale; scale <= widest_scale; ++scale) {
      const Numbers values = sample(formula, std::ldexp(1.0, scale), unit);
      all.insert(all.end(), values.begin(), values.end());
    }
  }
  return std::to_string(std::hash<std::string_view>{}(
      {reinterpret_cast<const char*>(all.data()), all.size() * sizeof(double)}));
}

class UserDefinition final : public KernelDefinition {
 public:
  UserDefinition(UserInteractions interactions, const std::string& type_name)
      : interactions_(std::move(interactions)) {
    const auto formula = make({});
    require_linear_and_adding(*formula);
    key_ = "user " + type_name + " " + fingerprint(*formula);
    traits_ = formula->traits();
    if (!traits_.reads_attributes && traits_.coincident == Coincident::none) degree_ = degree_of(*formula);
    // A formula that branches may differ from another only between the samples.
    static std::atomic<long> made = 0;
    instance_ = interactions_.bytes.empty() ? "#" + std::to_string(++made)
                                            : std::to_string(std::hash<std::string>{}(interactions_.bytes));
  }

  [[nodiscard]] KernelModel model(const KernelUse& use) const override {
    if (use.dipoles)
      throw InputError("a user's kernel has no dipoles: write them into its formula as densities");
    const double products = interactions_.densities * interactions_.values;
    const double cost = 2 + 0.2 * products;
    KernelModel model{.direct = make({.derivatives = use.derivatives}),
                      .to_check = make({.pad_values = true}),
                      .translation = make({.pad_densities = true, .pad_values = true}),
                      .to_target = make({.pad_densities = true, .derivatives = use.derivatives}),
                      .name = "user's",
                      .key = key_,
                      .key_lasts = false,
                      .scale_free = degree_.has_value(),
                      .target_derivatives = use.derivatives,
                      .direct_cost = cost * ResultShape{1, use.derivatives}.per_vector(),
                      .translation_cost = cost,
                      .product_cost = products,
                      .interpolated = make({}),
                      .has_surfaces = !traits_.reads_attributes,
                      .is_continuous = traits_.coincident == Coincident::all,
                      .instance = instance_};
    if (traits_.reads_attributes) model.attribute = {.name = "attribute", .is_even = false};
    model.fits_single = model.scale_free && use.derivatives < 2 && holds_in_single(*model.direct);
    return model;
  }

 private:
  /// A kernel that is not square is padded with zeros, and the pseudo-inverse makes a least-squares fit.
  [[nodiscard]] std::shared_ptr<const Interaction> make(UserInteractions::Role role) const {
    const int size = std::max(interactions_.densities, interactions_.values);
    const Units values(role.pad_values ? size : interactions_.values, {degree_.value_or(0)});
    return interactions_.make(role, degree_.has_value(),
                              {1, Units(role.pad_densities ? size : interactions_.densities),
                               with_derivatives(values, role.derivatives)});
  }

  UserInteractions interactions_;
  std::string key_;
  std::string instance_;
  PairTraits traits_;
  std::optional<double> degree_;
};

}  // namespace

std::shared_ptr<const KernelDefinition> define_user_kernel(const UserInteractions& interactions,
                                                           const char* type_name) {
  return std::make_shared<UserDefinition>(interactions, type_name);
}

}  // namespace starfmm::detail
