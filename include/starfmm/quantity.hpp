#pragma once

#include <cstddef>
#include <string>

namespace starfmm {

/// Names consecutive numbers of a row, such as a gradient, in a file for ParaView.
struct Quantity {
  std::string name;
  std::size_t components = 1;
};

}  // namespace starfmm
