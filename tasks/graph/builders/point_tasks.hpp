// The tasks between points: the near field and the periodic background.
#pragma once

#include <optional>

#include "core/transfers/point_transfer.hpp"
#include "tasks/graph/layout.hpp"

namespace starfmm::tasks {

/// A mutual near task adds to the points of other blocks too. It writes them into an array of its own,
/// and `collect` adds the parts up. So near tasks never wait for each other, need no arbiter, and can be of
/// any size, whatever the blocks that hold the points.
class PointTasks {
 public:
  /// Adds the near tasks' arrays to the graph.
  PointTasks(const Partition& partition, const Layout& layout, const codelets::OperatorParts& operators,
             const core::Workers& workers, Graph& graph);

  /// These take one of Blocks::near.
  [[nodiscard]] std::optional<Task> near(int block, Origin origin) const;
  [[nodiscard]] std::optional<Task> virial(int block, Origin origin) const;
  /// These take one of Blocks::leaves.
  [[nodiscard]] std::optional<Task> moments(int block) const;
  [[nodiscard]] std::optional<Task> background(int block) const;
  [[nodiscard]] std::optional<Task> collect(int block) const;

 private:
  /// The targets that a near task adds to, side by side in the tree's order.
  class Columns {
   public:
    struct Span {
      tree::Range targets;
      int block;
      int column;
      int image = core::Direction::none;
    };

    void add(tree::Range targets, int block) { spans_.push_back({targets, block, 0}); }
    /// After the last `add`.
    void number();
    /// After that. A leaf's sums from one periodic image get columns of their own: see core::VirialPart.
    void add_image(tree::Range targets, int block, int image) {
      spans_.push_back({targets, block, std::exchange(count_, count_ + targets.size()), image});
    }

    [[nodiscard]] int of(int target) const;
    /// In the order that they were added.
    [[nodiscard]] std::span<const Span> of_images() const { return std::span(spans_).subspan(plain_); }
    [[nodiscard]] int count() const { return count_; }
    [[nodiscard]] const std::vector<Span>& spans() const { return spans_; }

    BufferId output = -1;
    BufferId virial = -1;

   private:
    std::vector<Span> spans_;
    std::ptrdiff_t plain_ = 0;  ///< the spans before those of images
    int count_ = 0;
  };

  class NearLists;

  [[nodiscard]] std::span<const tree::BoxId> leaves_of(int block) const;
  [[nodiscard]] Columns columns_of(int block, Origin origin) const;

  const Partition& partition_;
  const Layout& layout_;
  bool parts_images_;
  std::array<std::vector<Columns>, 2> columns_;  ///< by origin
  /// What each block collects. A slot here is a BufferId.
  std::vector<std::vector<core::Contribution>> parts_;
};

}  // namespace starfmm::tasks
