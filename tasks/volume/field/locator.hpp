// Takes points to the leaves that hold them, on whichever rank.
#pragma once

#include "tasks/volume/field/field_data.hpp"

namespace starfmm::tasks {

class Locator {
 public:
  /// Collective. Throws InputError for a point outside the cube.
  Locator(const FieldData& field, std::span<const double> points);

  struct Place {
    Index leaf;
    core::Vec3 within;  ///< from -1 to 1
  };
  /// Collective. From a row for each of `places` to one for each of this rank's points.
  [[nodiscard]] std::vector<double> send_back(std::vector<double> rows, Index width) const;

  std::vector<Place> places;  ///< of all ranks' points in this rank's leaves

 private:
  const comm::Ranks& ranks_;
  std::vector<int> owners_;
  std::vector<int> senders_;
};

}  // namespace starfmm::tasks
