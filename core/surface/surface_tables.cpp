#include "core/surface/surface_tables.hpp"

#include <cmath>

#include "core/messages.hpp"

namespace starfmm::core {
namespace {

std::string precision_key(const FourierM2l& m2l) {
  return (m2l.single ? " single " : " double ") + std::to_string(m2l.shape().lanes);
}

}  // namespace

SurfaceTables::SurfaceTables(const detail::KernelModel& kernel, SurfaceSettings settings,
                             const Workers& workers)
    : kernel_(kernel), settings_(std::move(settings)), workers_(workers) {
  std::vector<double> lengths(kernel.scale_free ? 1 : settings_.levels.size());
  for (int level = 0; level < std::ssize(lengths); ++level) lengths[level] = length(level);
  structure_ = detect_structure(*kernel.translation, lengths);

  const SurfaceShape* last = nullptr;
  for (const SurfaceShape& shape : settings_.levels) {
    if (last == nullptr || last->order != shape.order || last->inner != shape.inner ||
        last->outer != shape.outer) {
      surfaces_.push_back(Surface::pack(shape.order, shape.inner, shape.outer, structure_.parities));
    }
    surface_of_level_.push_back(static_cast<int>(surfaces_.size()) - 1);
    last = &shape;
  }
}

double SurfaceTables::length(int level) const {
  return kernel_.scale_free ? 1 : std::ldexp(settings_.root_half_width, -level);
}

std::string SurfaceTables::level_key(int level) const {
  const SurfaceShape& shape = settings_.levels[level];
  std::string key =
      " [" + kernel_.key + " " + std::to_string(shape.order) + " " + std::to_string(structure_.blocks());
  for (const double number : {length(level), shape.inner, shape.outer, shape.cutoff})
    key += " " + text_of(number);
  for (const int parity : structure_.parities) key += " " + std::to_string(parity);
  for (const Term& term : structure_.terms) key += " " + std::to_string(term.table);
  return key + "]";
}

DenseOperators SurfaceTables::dense(int level) const {
  return {*kernel_.translation, structure_, length(level), surface(level), workers_};
}

Bytes SurfaceTables::fetch(const std::string& key, const std::function<Memory()>& make) {
  if (!held_.contains(key)) held_.emplace(key, cached_table(key, make));
  return held_.at(key)->bytes();
}

Bytes SurfaceTables::solver(Pass pass, int level) {
  return fetch((pass == Pass::upward ? "upward" : "downward") + level_key(level),
               [&] { return dense(level).solver(pass, settings_.levels[level].cutoff); });
}

Bytes SurfaceTables::m2m(int parent_level) {
  return fetch("m2m" + level_key(parent_level) + level_key(parent_level + 1), [&] {
    return dense(parent_level).m2m(surface(parent_level + 1), solver(Pass::upward, parent_level));
  });
}

Bytes SurfaceTables::l2l(int child_level) {
  return fetch("l2l" + level_key(child_level - 1) + level_key(child_level),
               [&] { return dense(child_level).l2l(surface(child_level - 1)); });
}

Bytes SurfaceTables::spectra(int level, const FourierM2l& m2l) {
  const auto make = m2l.single ? kernel_spectra<float> : kernel_spectra<double>;
  return fetch("spectra" + level_key(level) + precision_key(m2l), [&] {
    return make(*kernel_.translation, structure_, length(level), settings_.levels[level].inner, m2l.shape(),
                workers_);
  });
}

Bytes SurfaceTables::transform(const FourierM2l& m2l) {
  const auto make = m2l.single ? transform_factors<float> : transform_factors<double>;
  return fetch("transform " + std::to_string(m2l.order) + precision_key(m2l),
               [&] { return make(m2l.shape()); });
}

}  // namespace starfmm::core
