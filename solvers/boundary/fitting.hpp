// Fits a boundary to the nodes beside it. All of these are collective, and give every rank the same.
#pragma once

#include "solvers/boundary/mesh.hpp"
#include "solvers/nodes.hpp"

namespace starfmm::solvers {

/// Throws InputError if one of a sample of the nodes is outside.
void require_inside(const Rows& matrix, const std::vector<Node>& nodes, const Mesh& mesh);

/// Halves edges until they are about twice the nodes' spacing. The mesh stays conforming.
/// Returns false as soon as there are more panels than are `worthwhile`.
bool refine(const comm::Ranks& ranks, const std::vector<Node>& at_edge, std::size_t worthwhile, Mesh& mesh);

/// For each element, the length b of its condition u + b du/dn = 0: 0 for Dirichlet, infinite for Neumann.
/// Throws InputError if the boundary has no nodes beside it.
Vector robin_lengths(const comm::Ranks& ranks, const std::vector<Node>& at_edge, const Mesh& mesh);

}  // namespace starfmm::solvers
