// Moves densities and results between the caller's rows and the blocks of a tree.
#pragma once

#include "core/work.hpp"

namespace starfmm::core {
namespace device {
class Recorder;
}

/// Consecutive columns of an input that add to consecutive columns of the output.
struct Contribution {
  std::int32_t slot = 0;
  std::int32_t from = 0;
  std::int32_t to = 0;
  std::int32_t count = 0;
};

/// How far apart an input holds consecutive points, and consecutive numbers of one point.
struct Spacing {
  Index point = 0;
  Index row = 0;
};

/// Fills a block with points from anywhere in its inputs, and appends each row's largest magnitude. The work
/// is three lists: the Spacing of each input, and as 32-bit integers each point's index and its slot. With
/// one input there are no slots.
void gather_points(const Operands& operands, Index rows);

/// After `gather_points`: if the block holds a number that is not finite, throws InputError for the first of
/// the caller's rows that does.
void require_finite_densities(const Operands& operands, Index rows);

/// Sets the last `rows` numbers of a block to the largest magnitudes of its rows.
void append_bounds(std::span<double> block, Index rows);

/// The work is a list of Contribution.
void collect_values(const Operands& operands, Index rows);
/// The same on a device.
void record_collection(device::Recorder& recorder, Index rows);

/// The work is the caller's rows; the points of the one input that go there, or nothing for all; and that
/// input's number of points. Throws Error for a result that is not finite.
void store_values(const Operands& operands, Index rows);

/// Throws InputError for the first number that is not finite, naming its row in `what`.
void require_finite(std::span<const double> numbers, Index row_size, const char* what,
                    const Workers& workers = {});

}  // namespace starfmm::core
