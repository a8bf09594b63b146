// S2M, S2L, L2T, M2T and the near field for Chebyshev leaves, where each is a batch of matrix products.
#pragma once

#include "codelets/glue/operator.hpp"

namespace starfmm::codelets {

std::unique_ptr<Operator> make_leaf_products(Op op, const OperatorParts& parts);

/// For a codelet that touches leaves: `OnPoints` if they hold points, and otherwise the products.
template <class OnPoints, Op Kind>
std::unique_ptr<Operator> make_for_leaves(const OperatorParts& parts) {
  return parts.leaves ? make_leaf_products(Kind, parts) : make_operator<OnPoints>(parts);
}

}  // namespace starfmm::codelets
