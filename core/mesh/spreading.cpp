// The vector loops between points and the patches of a mesh. A vector holds a window's nodes along z.
#include <algorithm>

#include "core/mesh/mesh.hpp"
#include "core/near/pair_sum.hpp"
#include "core/support/memory.hpp"
#include "starfmm/detail/pack.hpp"
#include "starfmm/error.hpp"

namespace starfmm::core {

STARFMM_BEGIN_INLINE

/// The window is `Width` wide, or if that is 0 as wide as the mesh says.
template <class Set, int Lanes, int Width>
class PatchLoops {
  using D = detail::Pack<double, Set>;
  static constexpr int packs = divide_up<int>(Width > 0 ? Width : Lanes, D::lanes);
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
      double* operator[](int derivative) const { return first + derivative * stride; }
      double* first;
    };
    Axis operator[](int axis) const { return {numbers_ + D::lanes + axis * (Derivatives + 1) * stride}; }

   private:
    static constexpr Index stride = Lanes + D::lanes;
    alignas(64) mutable double numbers_[D::lanes + 3 * (Derivatives + 1) * stride]{};
  };

 public:
  PatchLoops(const Mesh& mesh, const Patch& patch)
      : mesh_(mesh),
        patch_(patch),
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
  void spread(const Points& points, double* nodes) const {
    const Index densities = std::ssize(mesh_.scaling_.densities);
    for_points<Dipoles ? 1 : 0>(points, [&](Index i, Index first, const auto& weights) {
      for (Index vector = 0; vector < mesh_.result_.vectors; ++vector) {
        const auto density = [&](int b) {
          return points.densities[(vector * densities + b) * points.stride + i] * density_units_[b];
        };
        double* const fields = nodes + vector * mesh_.components_ * field_;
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
          for (int b = 0; b < densities; ++b) add_charge(density(b), weights, fields + b * field_, first);
        }
      }
    });
  }

  template <int Derivatives>
  void interpolate(const Points& points, const double* nodes) const {
    const detail::ResultShape result = mesh_.result_;
    const int per_vector = result.per_vector();
    for_points<Derivatives>(points, [&](Index i, Index first, const auto& weights) {
      for (Index vector = 0; vector < result.vectors; ++vector) {
        const auto add = [&](int column, double value) {
          points.values[(vector * per_vector + column) * points.value_stride + i] +=
              value * value_units_[column];
        };
        for (int value = 0; value < result.values; ++value) {
          double sums[12];
          sum_nodes<Derivatives>(weights, nodes + (vector * mesh_.components_ + value) * field_ + first,
                                 sums);
          add(value, sums[0]);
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

 private:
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
        return D::load(window.coefficients[derivative].data() + power * Lanes + pack * D::lanes);
      };
      D x[3];
      D sums[Derivatives + 1][3];
      detail::unroll<3>([&](int axis) {
        x[axis] = places[axis][point];
        detail::unroll<Derivatives + 1>([&](int n) { sums[n][axis] = coefficient(n, window.degree); });
      });
      for (int power = window.degree - 1; power >= 0; --power) {
        detail::unroll<Derivatives + 1>([&](int n) {
          const D next = coefficient(n, power);
          detail::unroll<3>([&](int axis) { sums[n][axis] = sums[n][axis] * x[axis] + next; });
        });
      }
      detail::unroll<3 * (Derivatives + 1)>(
          [&](int n) { sums[n / 3][n % 3].store(weights[n % 3][n / 3] + pack * D::lanes); });
    });
  }

  /// A store across two cache lines takes as long as several whole ones. So this takes the vectors of a row
  /// as they lie, and shifts the window within them.
  void add_charge(double charge, const Weights<0>& weights, double* nodes, Index first) const {
    const Index row = row_;
    const Index skipped = first & (D::lanes - 1);
    detail::unroll<divide_up<int>((Width > 0 ? Width : Lanes) + D::lanes - 1, D::lanes)>([&](int pack) {
      if (Width == 0 && pack * D::lanes >= skipped + width_) return;
      D columns[Lanes];
      const D along = D::load(weights[2][0] + pack * D::lanes - skipped) * charge;
      for_nodes([&](int y) { columns[y] = along * weights[1][0][y]; });
      for (int x = 0; x < width_; ++x) {
        const D weight = weights[0][0][x];
        double* const plane = nodes + first - skipped + x * plane_ + pack * D::lanes;
        for_nodes([&](int y) { (D::load(plane + y * row) + columns[y] * weight).store(plane + y * row); });
      }
    });
  }

  void add_dipole(const double* strengths, const Weights<1>& weights, double* first) const {
    for (int x = 0; x < width_; ++x) {
      const double of_x = weights[0][0][x];
      const double level = strengths[0] * of_x + strengths[1] * weights[0][1][x];
      for (int y = 0; y < width_; ++y) {
        const D of_window = level * weights[1][0][y] + strengths[2] * of_x * weights[1][1][y];
        const D of_slope = strengths[3] * of_x * weights[1][0][y];
        detail::unroll<packs>([&](int pack) {
          const int z = pack * D::lanes;
          double* const nodes = first + x * plane_ + y * row_ + z;
          (D::load(nodes) + D::load(weights[2][0] + z) * of_window + D::load(weights[2][1] + z) * of_slope)
              .store(nodes);
        });
      }
    }
  }

  /// The value, its derivatives along the grid's axes, and its Hessian in the order of detail::hessian_axes.
  template <int Derivatives>
  void sum_nodes(const Weights<Derivatives>& weights, const double* first, double* sums) const {
    constexpr int orders = Derivatives + 1;
    constexpr int count = Derivatives == 0 ? 1 : Derivatives == 1 ? 4 : 10;
    constexpr int derivatives[10][3] = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {2, 0, 0},
                                        {0, 2, 0}, {0, 0, 2}, {1, 1, 0}, {1, 0, 1}, {0, 1, 1}};
    D totals[12];
    detail::unroll<12>([&](int n) { totals[n] = 0; });
    detail::unroll<packs>([&](int pack) {
      D columns[orders][orders];  // by their derivatives along x and y
      detail::unroll<orders * orders>([&](int n) { columns[n / orders][n % orders] = 0; });
      for (int x = 0; x < width_; ++x) {
        D rows[orders];
        detail::unroll<orders>([&](int n) { rows[n] = 0; });
        for_nodes([&](int y) {
          const D nodes = D::load_once(first + x * plane_ + y * row_ + pack * D::lanes);
          detail::unroll<orders>([&](int n) { rows[n] += nodes * weights[1][n][y]; });
        });
        detail::unroll<orders * orders>([&](int n) {
          if (n / orders + n % orders < orders)
            columns[n / orders][n % orders] += rows[n % orders] * weights[0][n / orders][x];
        });
      }
      detail::unroll<count>([&](int n) {
        const auto [x, y, z] = derivatives[n];
        totals[n] += columns[x][y] * D::load(weights[2][z] + pack * D::lanes);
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
  [[nodiscard]] double in_space(const double* hessian, const std::array<int, 2>& axes) const {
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
  int width_;
  Index row_;
  Index plane_;
  Index field_;
  double density_units_[most_rows]{};
  double value_units_[most_rows]{};
  Vec3 slopes_[3]{};  ///< of the place along each of the grid's axes, in spacings for a cut-off
};

STARFMM_END_INLINE

namespace {

/// The narrow windows have loops of their own, for what molecular dynamics asks for.
template <bool IsUsual, class Body>
void with_loops(const Mesh& mesh, detail::Isa isa, const Patch& patch, const Body& body) {
  constexpr int narrow = Window::widest / 2;
  detail::with_isa(isa, [&]<class Set>(Set) {
    const auto run = [&]<int Lanes, int Width>() {
      Set::run([&]() STARFMM_INLINE_CALLEES { body(PatchLoops<Set, Lanes, Width>(mesh, patch)); });
    };
    if constexpr (IsUsual && Set::estimate_error != 0) {
      if (mesh.window().width == 5) return run.template operator()<narrow, 5>();
      if (mesh.window().width == 6) return run.template operator()<narrow, 6>();
      if (mesh.window().width == 7) return run.template operator()<narrow, 7>();
      if (mesh.window().width == 8) return run.template operator()<narrow, 8>();
    }
    if (mesh.window().lanes == narrow) return run.template operator()<narrow, 0>();
    run.template operator()<Window::widest, 0>();
  });
}

}  // namespace

void Mesh::spread(const Operands& operands) const {
  WorkReader reader(operands.work);
  const auto jobs = reader.next<PatchJob>();
  const auto runs = reader.next<Run>();
  const auto spread_all = [&]<bool Dipoles>() {
    for (const PatchJob& job : jobs) {
      with_loops<!Dipoles>(*this, isa_, job.patch, [&](const auto& loops) STARFMM_INLINE_CALLEES {
        for (const Run& run : runs.subspan(job.first_run, job.run_count))
          loops.template spread<Dipoles>(Points::of(run, operands, 0), &operands.output[job.output]);
      });
    }
  };
  parts_.size() > 3 ? spread_all.operator()<true>() : spread_all.operator()<false>();
}

void Mesh::interpolate(const Operands& operands) const {
  WorkReader reader(operands.work);
  const auto jobs = reader.next<PatchJob>();
  const auto runs = reader.next<Run>();
  const auto strips = reader.next<Strip>();
  for (const PatchJob& job : jobs) {
    const Index size = job.patch.volume() * fields() + patch_padding;
    auto* const nodes = Scratch(operands.scratch).take<double>(size);
    std::fill_n(nodes, size, 0.0);
    add_strips(strips.subspan(job.first_strip, job.strip_count), operands.inputs, nodes);
    Points points = Points::of(runs[job.first_run], operands, 0);
    points.values = operands.output.data() + runs[job.first_run].first;
    points.value_stride = points.stride;
    const auto add_values = [&]<int Derivatives>() {
      with_loops<Derivatives == 1>(*this, isa_, job.patch, [&](const auto& loops) STARFMM_INLINE_CALLEES {
        loops.template interpolate<Derivatives>(points, nodes);
      });
    };
    if (result_.derivatives == 0) add_values.operator()<0>();
    if (result_.derivatives == 1) add_values.operator()<1>();
    if (result_.derivatives == 2) add_values.operator()<2>();
  }
}

}  // namespace starfmm::core
