// The stages of a volume plan: the octree's, with each point standing for a leaf that holds polynomials.
#pragma once

#include "tasks/planning/octree/octree_stages.hpp"

namespace starfmm::tasks {

class ChebyshevStages final : public OctreeStages {
 public:
  ChebyshevStages(const Request& its_request, Polynomials polynomials)
      : OctreeStages(its_request), polynomials_(std::move(polynomials)) {}

  [[nodiscard]] Parameters choose_parameters(const Domain& domain) const override;
  [[nodiscard]] DeviceOutlook weigh_devices(const PointCounts& counts,
                                            const Parameters& parameters) const override;
  [[nodiscard]] Screening screen(const Domain& domain, const Parameters& parameters,
                                 const tree::Tree& tree) const override;
  [[nodiscard]] core::Arithmetic choose_near_field(const PlanData& data, const Screening& screening,
                                                   bool far_pairs) const override;
  [[nodiscard]] double shortest_task(const Parameters& parameters) const override;
  [[nodiscard]] std::shared_ptr<core::LeafOperators> make_leaves(const PlanData& data) const override;

 private:
  [[nodiscard]] const Polynomials* polynomials() const override { return &polynomials_; }

  Polynomials polynomials_;
};

}  // namespace starfmm::tasks
