// The vector loops between points and the patches of a mesh. A vector holds a window's nodes along z.
#pragma once

#include <algorithm>
#include <limits>

#include "core/mesh/mesh.hpp"
#include "core/near/pair_sum.hpp"
#include "starfmm/detail/pack.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {

STARFMM_BEGIN_INLINE

/// How a field of a patch fits single precision: a node holds (its value - offset) / unit.
struct FieldScale {
  double offset = 0;
  double unit = 1;
};

/// The window is `Width` wide, or if that is 0 as wide as the mesh says. The nodes have the type T.
template <class T, class Set, int Lanes, int Width>
class PatchLoops {
  using D = detail::Pack<double, Set>;
  using V = detail::Pack<T, Set>;
  static constexpr bool single = std::is_same_v<T, float>;
  static constexpr int packs = divide_up<int>(Width > 0 ? Width : Lanes, V::lanes);
  /// Points whose places are found together.
  static constexpr int batch = 32;
  /// Of a kernel that has a mesh.
  static constexpr int most_rows = 16;

  /// A window's values at its nodes, and their derivatives: [axis][derivative][node]. Zeros lie on either
  /// side.
  template <int Derivatives>
  class Weights {
   public:
    struct Axis {
      T* operator[](int derivative) const { return first + derivative * stride; }
      T* first;
    };
    Axis operator[](int axis) const { return {numbers_ + V::lanes + axis * (Derivatives + 1) * stride}; }

   private:
    static constexpr Index stride = Lanes + V::lanes;
    alignas(64) mutable T numbers_[V::lanes + 3 * (Derivatives + 1) * stride]{};
  };

 public:
  /// Single precision needs room for the scale of each field.
  PatchLoops(const Mesh& mesh, const Patch& patch, FieldScale* scales)
      : mesh_(mesh),
        patch_(patch),
        scales_(scales),
        width_(mesh.window_.width),
        row_(patch.size[2]),
        plane_(row_ * patch.size[1]),
        field_(patch.volume()) {
    const auto unit_of = [&](const detail::Unit& unit) { return times_unit(1, mesh.grid_.cutoff, unit); };
    std::ranges::transform(mesh.scaling_.densities, density_units_, unit_of);
    std::ranges::transform(mesh.scaling_.values, value_units_, unit_of);
    for (int axis = 0; axis < 3; ++axis) slopes_[axis] = mesh.grid_.cutoff * mesh.grid_.to_nodes[axis];
  }

  template <bool Dipoles>
  void spread(const Points& points, T* nodes) const {
    const Index densities = std::ssize(mesh_.scaling_.densities);
    for_points<Dipoles ? 1 : 0>(points, [&](Index i, Index first, const auto& weights) {
      for (Index vector = 0; vector < mesh_.result_.vectors; ++vector) {
        const auto density = [&](int b) {
          const double given = points.densities[(vector * densities + b) * points.stride + i];
          return single ? given / scales_[vector * mesh_.components_ + b].unit : given * density_units_[b];
        };
        T* const fields = nodes + vector * mesh_.components_ * field_;
        if constexpr (Dipoles) {
          double strengths[4][4]{};  // [component][none, or the grid's axis of a derivative]
          for (const detail::SourcePart& part : mesh_.parts_) {
            if (part.axis < 0) strengths[part.component][0] += density(part.density);
            for (int axis = 0; part.axis >= 0 && axis < 3; ++axis)
              strengths[part.component][1 + axis] += density(part.density) * slopes_[axis][part.axis];
          }
          for (int n = 0; n < mesh_.components_; ++n)
            add_dipole(strengths[n], weights, fields + n * field_ + first);
        } else {
          for (int b = 0; b < densities + mesh_.faxen_components_; ++b) {
            add_charge(b < densities ? density(b) : density(b - 3) * faxen_weight(points, i), weights,
                       fields + b * field_, first);
          }
        }
      }
    });
  }

  template <int Derivatives>
  void interpolate(const Points& points, const T* nodes) const {
    const detail::ResultShape result = mesh_.result_;
    const int per_vector = result.per_vector();
    for_points<Derivatives>(points, [&](Index i, Index first, const auto& weights) {
      for (Index vector = 0; vector < result.vectors; ++vector) {
        for (int component = 0; component < result.values + mesh_.faxen_components_; ++component) {
          const Index field = vector * mesh_.components_ + component;
          const int value = component < result.values ? component : component - 3;
          const double weight = component < result.values ? 1 : faxen_weight(points, i);
          const FieldScale scale = single ? scales_[field] : FieldScale{};
          const auto add = [&](int column, double number, double offset = 0) {
            points.values[(vector * per_vector + column) * points.value_stride + i] +=
                (single ? number * scale.unit + offset : number * weight) * value_units_[column];
          };
          T sums[12];
          sum_nodes<Derivatives>(weights, nodes + field * field_ + first, sums);
          add(value, sums[0], scale.offset);
          if constexpr (Derivatives > 0) {
            const Vec3 gradient = sums[1] * slopes_[0] + sums[2] * slopes_[1] + sums[3] * slopes_[2];
            detail::unroll<3>([&](int axis) { add(result.values + 3 * value + axis, gradient[axis]); });
          }
          for (int n = 0; Derivatives > 1 && n < 6; ++n)
            add(4 * result.values + 6 * value + n, in_space(sums + 4, detail::hessian_axes(n)));
        }
      }
    });
  }

  /// In single precision, this comes before `spread` for each run of points, and `widen` comes after.
  void heed_bounds(const Points& points) const {
    const Index densities = std::ssize(mesh_.scaling_.densities);
    for (Index row = 0; row < mesh_.result_.vectors * densities; ++row) {
      double& unit = scales_[row / densities * mesh_.components_ + row % densities].unit;
      unit = std::max(unit, points.density_bounds[row]);
    }
  }

  void widen(const float* nodes, double* wide) const {
    for (Index field = 0; field < mesh_.fields(); ++field) {
      const D unit = scales_[field].unit * density_units_[field % mesh_.components_];
      for (Index n = field * field_; n < (field + 1) * field_; n += D::lanes)
        (D::load_single(nodes + n) * unit).store(wide + n);
    }
  }

  /// And this comes before `interpolate`. The offset keeps the gradient's digits under a large potential.
  void narrow(const double* wide, float* nodes) const {
    for (Index field = 0; field < mesh_.fields(); ++field, wide += field_, nodes += field_) {
      const D offset = wide[0];
      D largest[2] = {0, 0};
      for (Index n = 0; n < field_; n += D::lanes) {
        largest[0] = max(largest[0], D::load(wide + n) - offset);
        largest[1] = max(largest[1], offset - D::load(wide + n));
      }
      scales_[field] = {wide[0], lane_sum(largest[0] + largest[1]) + std::numeric_limits<double>::min()};
      const D factor = 1 / scales_[field].unit;
      for (Index n = 0; n < field_; n += D::lanes)
        ((D::load(wide + n) - offset) * factor).store_single(nodes + n);
    }
  }

 private:
  /// The attribute is a diameter. Such a mesh is in double precision.
  [[nodiscard]] double faxen_weight(const Points& points, Index i) const {
    const double diameter = points.attribute(0, i) / mesh_.grid_.cutoff;
    return diameter * diameter / 24;
  }

  template <class Body>
  void for_nodes(const Body& body) const {
    if constexpr (Width > 0) {
      detail::unroll<Width>(body);
    } else {
      for (int node = 0; node < width_; ++node) body(node);
    }
  }

  /// Calls body(point, its first node, its weights).
  template <int Derivatives, class Body>
  void for_points(const Points& points, const Body& body) const {
    // A point's weights are ready by the time that the one before is done.
    Weights<Derivatives> weights[2];
    for (int start = 0; start < points.count; start += batch) {
      const int count = std::min(batch, points.count - start);
      double firsts[batch];
      double places[3][batch];
      locate(points.slice(start, count), firsts, places);
      weigh<Derivatives>(places, 0, weights[0]);
      for (int n = 0; n < count; ++n) {
        if (n + 1 < count) weigh<Derivatives>(places, n + 1, weights[(n + 1) % 2]);
        body(start + n, static_cast<Index>(firsts[n]), weights[n % 2]);
      }
    }
  }

  /// Finds each point's first node, and the arguments of its polynomials.
  void locate(const Points& points, double* firsts, double (*places)[batch]) const {
    const Grid& grid = mesh_.grid_;
    const double strides[] = {static_cast<double>(plane_), static_cast<double>(row_), 1};
    for (int n = 0; n < points.count; n += D::lanes) {
      const int count = std::min<int>(D::lanes, points.count - n);
      D offsets[3];
      detail::unroll<3>([&](int axis) {
        offsets[axis] =
            D::load_first(points.coordinates + axis * points.stride + n, count) - grid.origin[axis];
      });
      D first = 0;
      unsigned outside = 0;
      detail::unroll<3>([&](int axis) {
        const Vec3& to = grid.to_nodes[axis];
        const D place = offsets[0] * to[0] + offsets[1] * to[1] + offsets[2] * to[2] -
                        (patch_.low[axis] + (width_ - 1) / 2.0);
        const D node = (place + 0x1.8p52) - 0x1.8p52;
        (2 * (place - node)).store(places[axis] + n);
        first += node * strides[axis];
        outside |= lanes_less(node, 0) | lanes_less(patch_.size[axis] - width_, node);
      });
      first.store(firsts + n);
      if ((outside & ((1U << count) - 1)) != 0) throw Error("internal error: a point lies outside its patch");
    }
  }

  template <int Derivatives>
  void weigh(const double (*places)[batch], int point, Weights<Derivatives>& weights) const {
    const Window& window = mesh_.window_;
    detail::unroll<packs>([&](int pack) {
      const auto coefficient = [&](int derivative, int power) {
        return V::load(window.coefficients<T>(derivative) + power * Lanes + pack * V::lanes);
      };
      V x[3];
      V sums[Derivatives + 1][3];
      detail::unroll<3>([&](int axis) {
        x[axis] = places[axis][point];
        detail::unroll<Derivatives + 1>([&](int n) { sums[n][axis] = coefficient(n, window.degree); });
      });
      for (int power = window.degree - 1; power >= 0; --power) {
        detail::unroll<Derivatives + 1>([&](int n) {
          const V next = coefficient(n, power);
          detail::unroll<3>([&](int axis) { sums[n][axis] = sums[n][axis] * x[axis] + next; });
        });
      }
      detail::unroll<3 * (Derivatives + 1)>(
          [&](int n) { sums[n / 3][n % 3].store(weights[n % 3][n / 3] + pack * V::lanes); });
    });
  }

  /// A store across two cache lines takes as long as several whole ones. So this takes the vectors of a row
  /// as they lie, and shifts the window within them. In single precision one vector that crosses is quicker.
  void add_charge(double charge, const Weights<0>& weights, T* nodes, Index first) const {
    constexpr int most_skipped = single ? 0 : V::lanes - 1;
    const Index row = row_;
    const Index skipped = first & most_skipped;
    detail::unroll<divide_up<int>((Width > 0 ? Width : Lanes) + most_skipped, V::lanes)>([&](int pack) {
      if (Width == 0 && pack * V::lanes >= skipped + width_) return;
      V columns[Lanes];
      const V along = V::load(weights[2][0] + pack * V::lanes - skipped) * charge;
      for_nodes([&](int y) { columns[y] = along * weights[1][0][y]; });
      for (int x = 0; x < width_; ++x) {
        const V weight = weights[0][0][x];
        T* const plane = nodes + first - skipped + x * plane_ + pack * V::lanes;
        for_nodes([&](int y) { (V::load(plane + y * row) + columns[y] * weight).store(plane + y * row); });
      }
    });
  }

  void add_dipole(const double* strengths, const Weights<1>& weights, double* first) const {
    for (int x = 0; x < width_; ++x) {
      const double of_x = weights[0][0][x];
      const double level = strengths[0] * of_x + strengths[1] * weights[0][1][x];
      for (int y = 0; y < width_; ++y) {
        const V of_window = level * weights[1][0][y] + strengths[2] * of_x * weights[1][1][y];
        const V of_slope = strengths[3] * of_x * weights[1][0][y];
        detail::unroll<packs>([&](int pack) {
          const int z = pack * V::lanes;
          double* const nodes = first + x * plane_ + y * row_ + z;
          (V::load(nodes) + V::load(weights[2][0] + z) * of_window + V::load(weights[2][1] + z) * of_slope)
              .store(nodes);
        });
      }
    }
  }

  /// The value, its derivatives along the grid's axes, and its Hessian in the order of detail::hessian_axes.
  template <int Derivatives>
  void sum_nodes(const Weights<Derivatives>& weights, const T* first, T* sums) const {
    constexpr int orders = Derivatives + 1;
    constexpr int count = Derivatives == 0 ? 1 : Derivatives == 1 ? 4 : 10;
    constexpr int derivatives[10][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {2, 0, 0},
                                        {0, 2, 0}, {0, 0, 2}, {1, 1, 0}, {1, 0, 1}, {0, 1, 1}};
    V totals[12];
    detail::unroll<12>([&](int n) { totals[n] = 0; });
    detail::unroll<packs>([&](int pack) {
      V columns[orders][orders];  // by their derivatives along x and y
      detail::unroll<orders * orders>([&](int n) { columns[n / orders][n % orders] = 0; });
      for (int x = 0; x < width_; ++x) {
        V rows[orders];
        detail::unroll<orders>([&](int n) { rows[n] = 0; });
        for_nodes([&](int y) {
          const V nodes = V::load_once(first + x * plane_ + y * row_ + pack * V::lanes);
          detail::unroll<orders>([&](int n) { rows[n] += nodes * weights[1][n][y]; });
        });
        detail::unroll<orders * orders>([&](int n) {
          if (n / orders + n % orders < orders)
            columns[n / orders][n % orders] += rows[n % orders] * weights[0][n / orders][x];
        });
      }
      detail::unroll<count>([&](int n) {
        const auto [x, y, z] = derivatives[n];
        totals[n] += columns[x][y] * V::load(weights[2][z] + pack * V::lanes);
      });
    });
    if constexpr (Derivatives == 0) {
      sums[0] = lane_sum(totals[0]);
    } else {
      detail::unroll<(count + 3) / 4>([&](int n) {
        lane_sums(totals[4 * n], totals[4 * n + 1], totals[4 * n + 2], totals[4 * n + 3], sums + 4 * n);
      });
    }
  }

  /// An entry of a Hessian that is given along the grid's axes.
  [[nodiscard]] double in_space(const T* hessian, const std::array<int, 2>& axes) const {
    double sum = 0;
    for (int n = 0; n < 6; ++n) {
      const auto [a, b] = detail::hessian_axes(n);
      const auto [i, j] = axes;
      sum += hessian[n] * (slopes_[a][i] * slopes_[b][j] + (a == b ? 0 : slopes_[b][i] * slopes_[a][j]));
    }
    return sum;
  }

  const Mesh& mesh_;
  const Patch& patch_;
  FieldScale* scales_;
  int width_;
  Index row_;
  Index plane_;
  Index field_;
  double density_units_[most_rows]{};
  double value_units_[most_rows]{};
  Vec3 slopes_[3]{};  ///< of the place along each of the grid's axes, in spacings for a cut-off
};

STARFMM_END_INLINE

}  // namespace starfmm::core
