#include "solvers/layers/layer_correction.hpp"

#include <algorithm>
#include <numeric>

#include "core/support/instruction_set.hpp"
#include "solvers/boundary/ball_index.hpp"
#include "solvers/layers/near_rule.hpp"
#include "starfmm/detail/memory_limit.hpp"
#include "starfmm/error.hpp"

namespace starfmm::solvers {
namespace {

using core::Index;

/// The steeper a kernel is, the more its quadrature errs at the same distance. Off the surface, a derivative
/// along it is the difference of larger parts.
double near_digits(const LayerMesh& mesh, const LayerSum& sum, const LayerPlaces& targets) {
  const bool is_steep = sum.has_dipoles() || sum.has_fluxes();
  const bool is_across = sum.has_fluxes() && targets.kind == LayerPlaces::Kind::given;
  return -std::log10(mesh.accuracy) + (is_steep ? 0.1 : -1) + (sum.decay != 0.0 ? 0.4 : 0) +
         (sum.width == 3 ? 0.6 : 0) + (is_across ? 1 : 0);
}

/// What the rows share.
struct Integrals {
  Integrals(const LayerMesh& its_mesh, const LayerSum& its_sum, const LayerPlaces& its_targets, double digits)
      : mesh(its_mesh),
        sum(its_sum),
        targets(its_targets),
        index(balls_of(mesh)),
        rule(digits, std::abs(sum.decay), sum.layers.hypersingular != 0.0),
        has_closed_form(sum.width == 1 && sum.decay == 0.0 && !sum.has_fluxes() &&
                        !(sum.layers.linear && sum.layers.single != 0.0)) {
    if (targets.kind == LayerPlaces::Kind::vertices && sum.has_dipoles())
      corners = corner_terms(mesh, sum.width == 3);
  }

  static std::vector<Ball> balls_of(const LayerMesh& mesh) {
    std::vector<Ball> balls;
    for (const LayerMesh::Triangle& triangle : mesh.triangles)
      balls.push_back({triangle.centre, triangle.reach});
    return balls;
  }

  [[nodiscard]] Index columns() const {
    return sum.layers.linear ? std::ssize(mesh.vertices) : std::ssize(mesh.triangles);
  }

  const LayerMesh& mesh;
  const LayerSum& sum;
  const LayerPlaces& targets;
  BallIndex index;
  NearRule rule;
  bool has_closed_form;
  std::vector<LayerEntry> corners;
  detail::Isa isa = core::selected_isa();
};

/// Makes one row after another.
class RowMaker {
 public:
  explicit RowMaker(const Integrals& all)
      : all_(all), sum_(all.sum), numbers_(core::Correction::numbers_of_entry(sum_.width)) {}

  void add_row(int target) {
    target_ = target;
    near_.clear();
    all_.index.for_near(all_.targets.points[target], 0,
                        [&](int triangle, double /*distance*/) { near_.push_back(triangle); });
    std::ranges::sort(near_);
    for (const int triangle : near_) add_triangle(triangle);
    end_row();
  }

  /// The integrals over all the triangles, with nothing taken back. It must be the only row.
  void add_whole_row(int target, Index columns) {
    target_ = target;
    is_whole_ = true;
    rows.columns.resize(columns);
    std::iota(rows.columns.begin(), rows.columns.end(), 0);
    rows.entries.resize(columns * numbers_);
    for (int triangle = 0; triangle < std::ssize(all_.mesh.triangles); ++triangle) add_triangle(triangle);
    end_row();
  }

  core::Correction::Rows rows;
  double magnification = 1;

 private:
  using Triangle = LayerMesh::Triangle;

  void end_row() {
    const int target = target_;
    if (sum_.layers.identity != 0.0) add_entry(target, sum_.times(sum_.layers.identity));
    if (!all_.corners.empty()) {
      const std::complex<double> factor = sum_.layers.double_layer;
      LayerEntry entry = all_.corners[target];
      for (double& number : entry) number *= factor.real();
      add_entry(target, sum_.width == 3 ? entry : sum_.times(factor * all_.corners[target][0]));
    }
    rows.starts.push_back(std::ssize(rows.columns));
  }

  Index place_of(int column) {
    const auto first = rows.columns.begin() + rows.starts.back();
    // A constant density's columns rise, but for the identity's.
    const bool is_new = !sum_.layers.linear && (first == rows.columns.end() || rows.columns.back() < column);
    const Index place =
        (is_new ? rows.columns.end() : std::find(first, rows.columns.end(), column)) - rows.columns.begin();
    if (place == std::ssize(rows.columns)) {
      rows.columns.push_back(column);
      rows.entries.resize(rows.entries.size() + numbers_);
    }
    return place;
  }

  void add_entry(int column, const LayerEntry& entry) {
    const Index place = is_whole_ ? column : place_of(column);
    for (Index n = 0; n < numbers_; ++n) rows.entries[place * numbers_ + n] += entry[n];
  }

  void add_triangle(int number) {
    const Triangle& triangle = all_.mesh.triangles[number];
    if (triangle.rule.empty()) return;
    const Approach approach(triangle, all_.targets.points[target_],
                            all_.targets.kind == LayerPlaces::Kind::centres && number == target_);
    if (approach.distance == 0 && sum_.has_fluxes()) require_normal(triangle, approach);
    nodes_.clear();
    sums_ = {};
    if (all_.has_closed_form && approach.distance < triangle.size) {
      add_closed_form(triangle, approach);
    } else {
      const double finite_part = all_.rule.add(triangle, approach, nodes_);
      if (finite_part != 0 && sum_.layers.hypersingular != 0.0)
        sums_[0] = sum_.times(sum_.layers.hypersingular *
                              (finite_part * dot(triangle.normal, target_normal()) / full_angle(3)));
    }
    if (!is_whole_) take_back_rule(triangle);
    nodes_.integrate(all_.isa, sum_, triangle.normal, target_normal(), sums_);
    for (int k = 0; k < (sum_.layers.linear ? 3 : 1); ++k)
      add_entry(sum_.layers.linear ? triangle.vertices[k] : number, sums_[k]);
  }

  [[nodiscard]] Vec3 target_normal() const { return all_.targets.normal_at(target_); }

  /// Derivatives along the surface would need another kind of principal value.
  void require_normal(const Triangle& triangle, const Approach& approach) const {
    const Vec3 normal = target_normal();
    const bool on_edge =
        sum_.layers.hypersingular != 0.0 && normal != Vec3{} && std::ranges::min(approach.shares) < 1e-12;
    if (!on_edge && norm(cross(normal, triangle.normal)) < 1e-7) return;
    throw InputError("target " + std::to_string(target_) + " (counted from 0) lies on the surface, but " +
                     (on_edge ? "on an edge, where the hypersingular operator is infinite"
                              : "its normal is not that of its triangle"));
  }

  void add_closed_form(const Triangle& triangle, const Approach& approach) {
    const Potentials exact = triangle.exact_at(all_.targets.points[target_]);
    sums_[0][0] = sum_.layers.single.real() * exact.single * triangle.measure;
    for (int k = 0; k < 3 && !approach.in_plane; ++k)
      sums_[sum_.layers.linear ? k : 0][0] -= sum_.layers.double_layer.real() * exact.layers[k];
  }

  /// Adds the FMM's points with negative weights.
  void take_back_rule(const Triangle& triangle) {
    const double least = all_.mesh.min_distance * all_.mesh.min_distance;
    const int power =
        (sum_.has_dipoles() || sum_.has_fluxes() ? 1 : 0) + (sum_.layers.hypersingular != 0.0 ? 1 : 0);
    for (const RulePoint& point : triangle.rule) {
      const Vec3 r = all_.targets.points[target_] - triangle.at(point.shares);
      if (dot(r, r) <= least) continue;
      nodes_.add(r, point.shares, -point.weight * triangle.measure);
      if (dot(r, r) < 0.01 * triangle.radius * triangle.radius)
        magnification = std::max(
            magnification, point.weight * std::pow(triangle.radius / norm(r), 1 + power) / full_angle(3));
    }
  }

  const Integrals& all_;
  const LayerSum& sum_;
  Index numbers_;  ///< of an entry
  int target_ = 0;
  bool is_whole_ = false;
  std::vector<int> near_;
  NearNodes nodes_;
  std::array<LayerEntry, 3> sums_{};  ///< for each corner's linear function, or the first for a constant
};

/// By a sample of the rows.
void require_room(const Integrals& all, tree::Range rows) {
  const int step = 1 + rows.size() / 100;
  double entries = 0;
  for (int row = rows.begin; row < rows.end; row += step)
    all.index.for_near(all.targets.points[row], 0,
                       [&](int /*triangle*/, double /*distance*/) { entries += step; });
  detail::require_memory(entries * (4 + 8 * core::Correction::numbers_of_entry(all.sum.width)),
                         "the corrections of the near triangles");
}

}  // namespace

LayerCorrection::LayerCorrection(const LayerMesh& mesh, const LayerSum& sum, const LayerPlaces& targets,
                                 tree::Range rows, const core::Workers& workers) {
  const Integrals all(mesh, sum, targets, near_digits(mesh, sum, targets));
  require_room(all, rows);
  const int together = std::clamp(rows.size() / (6 * workers.count()), 64, 4096);
  std::vector<core::Correction::Part> parts(core::divide_up(rows.size(), together));
  std::vector<double> magnifications(parts.size());
  workers.for_each(std::ssize(parts), [&](Index part) {
    RowMaker maker(all);
    const int first = rows.begin + static_cast<int>(part) * together;
    for (int row = first; row < std::min(first + together, rows.end); ++row) maker.add_row(row);
    parts[part] = core::Correction::Part(maker.rows);
    magnifications[part] = maker.magnification;
  });
  for (const double each : magnifications) magnification = std::max(magnification, each);
  matrix = std::make_shared<core::Correction>(sum.width, all.columns(), std::move(parts));
}

std::shared_ptr<core::Correction> exact_rows(const LayerMesh& mesh, const LayerSum& sum,
                                             const LayerPlaces& targets, std::span<const int> rows,
                                             const core::Workers& workers) {
  const Integrals all(mesh, sum, targets, 13);
  std::vector<core::Correction::Part> parts(rows.size());
  workers.for_each(std::ssize(parts), [&](Index part) {
    RowMaker maker(all);
    maker.add_whole_row(rows[part], all.columns());
    parts[part] = core::Correction::Part(maker.rows);
  });
  return std::make_shared<core::Correction>(sum.width, all.columns(), std::move(parts));
}

}  // namespace starfmm::solvers
