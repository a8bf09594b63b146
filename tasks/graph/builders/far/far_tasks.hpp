// The tasks of the far field, one block at a time. A block with nothing to do gets none.
#pragma once

#include <memory>
#include <optional>

#include "tasks/graph/layout.hpp"

namespace starfmm::tasks {

/// Those between points and boxes are the same in every tree. Those between boxes follow its lists.
class FarTasks {
 public:
  FarTasks(const Partition& partition, const Layout& layout)
      : partition_(partition), layout_(layout), boxes_(partition.tree.boxes) {}
  virtual ~FarTasks() = default;

  // These take a block of multipoles,
  [[nodiscard]] std::optional<Task> s2m(int block) const;
  [[nodiscard]] virtual std::optional<Task> m2m(int block) const = 0;
  // these a block of local expansions,
  [[nodiscard]] virtual std::optional<Task> m2l(int block, Origin origin) const = 0;
  [[nodiscard]] std::optional<Task> s2l(int block, Origin origin) const;
  [[nodiscard]] virtual std::optional<Task> l2l(int block) const = 0;
  // and these a block of leaves.
  /// Plane waves have a task of their own, whose level is that of its largest box.
  [[nodiscard]] std::optional<Task> l2t(int block, bool of_waves) const;
  [[nodiscard]] std::optional<Task> m2t(int block, Origin origin) const;

 protected:
  [[nodiscard]] Task on_multipoles(Op op, int block) const;
  [[nodiscard]] Task on_locals(Op op, int block) const;
  [[nodiscard]] std::vector<tree::BoxId> parents_in(int local_block) const;

  const Partition& partition_;
  const Layout& layout_;
  const std::vector<tree::Box>& boxes_;

 private:
  [[nodiscard]] Task on_leaves(Op op, int block) const;
  [[nodiscard]] core::BoxPoints pair(tree::BoxId box, core::BoxRef expansion, tree::BoxId leaf,
                                     core::Run points, int image) const;
  [[nodiscard]] std::span<const tree::BoxId> leaves_in(int block) const;
};

/// For an octree, whose boxes meet by families of siblings.
std::unique_ptr<FarTasks> make_family_tasks(const Partition& partition, const Layout& layout);
/// For lists of pairs, whose boxes have any size and place.
std::unique_ptr<FarTasks> make_pair_tasks(const Partition& partition, const Layout& layout);

template <class... Records>
Task filled(Task task, Slots& slots, const std::vector<Records>&... lists) {
  task.work = core::pack_work(lists...);
  task.inputs = std::move(slots.inputs);
  return task;
}

template <class Record, class... More>
std::optional<Task> unless_empty(Task task, Slots& slots, const std::vector<Record>& jobs,
                                 const std::vector<More>&... more) {
  if (jobs.empty()) return std::nullopt;
  return filled(std::move(task), slots, jobs, more...);
}

}  // namespace starfmm::tasks
