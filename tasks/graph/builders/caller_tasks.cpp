#include "tasks/graph/builders/caller_tasks.hpp"

#include <algorithm>

namespace starfmm::tasks {
namespace {

using core::Spacing;
using Indices = std::vector<std::int32_t>;

/// The work and the inputs of `gather_points`.
class Gathering {
 public:
  explicit Gathering(Index points) : indices_(points), slots_(points) {}

  void set(Index point, BufferId buffer, Spacing spacing, std::int32_t index) {
    if (buffer != last_) {
      const auto [place, is_new] = slot_of_.try_emplace(buffer, static_cast<int>(inputs_.size()));
      if (is_new) {
        inputs_.push_back(buffer);
        spacings_.push_back(spacing);
      }
      last_ = buffer;
      slot_ = place->second;
    }
    indices_[point] = index;
    slots_[point] = slot_;
  }

  [[nodiscard]] Task task(Op op, int block, BufferId output) const {
    return {op,
            0,
            block,
            output,
            core::pack_work(spacings_, indices_, inputs_.size() > 1 ? slots_ : Indices{}),
            {},
            inputs_};
  }

 private:
  Indices indices_;
  Indices slots_;
  std::vector<Spacing> spacings_;
  std::vector<BufferId> inputs_;
  std::map<BufferId, int> slot_of_;
  BufferId last_ = -1;
  int slot_ = 0;
};

/// The work and the input of `store_values`.
Task store_task(int block, BufferId input, Index points, const Indices& rows, const Indices& chosen = {}) {
  return {Op::store, 0,      block, Graph::values, core::pack_work(rows, chosen, std::vector{points}),
          {},        {input}};
}

}  // namespace

CallerTasks::CallerTasks(const Partition& partition, const Layout& layout,
                         const codelets::OperatorParts& operators, Graph& graph)
    : partition_(partition),
      layout_(layout),
      density_rows_(operators.density_rows()),
      value_rows_(operators.value_rows()),
      graph_(graph),
      target_set_(partition.tree.targets_are_sources ? 0 : 1) {
  if (!partition.share) return;
  rank_ = partition.share->rank;
  const comm::Route& sources = partition.share->routes[0];
  for (int peer = 0; peer < std::ssize(sources.rows); ++peer) {
    if (peer == rank_) continue;
    if (const Index count = sources.starts[peer + 1] - sources.starts[peer]; count > 0)
      densities_from_.emplace(peer,
                              receive("densities", {peer, comm::densities_to_owners}, count, density_rows_));
    if (const Index count = std::ssize(partition.share->target_route().rows[peer]); count > 0)
      values_from_.emplace(peer, receive("values", {peer, comm::values_to_callers}, count, value_rows_));
  }
}

CallerTasks::Arrivals CallerTasks::receive(const std::string& what, Address source, Index points,
                                           Index rows) {
  Arrivals arrivals{{points, rows}};
  for (int piece = 0; piece < arrivals.pieces.count(); ++piece) {
    arrivals.buffers.push_back(
        graph_.receive(what, {source.rank, source.tag + piece}, bytes_of(rows, arrivals.pieces.size(piece))));
  }
  return arrivals;
}

std::pair<int, std::int32_t> CallerTasks::origin(int set, std::int32_t point) const {
  if (!partition_.share) return {rank_, point};
  const comm::Route& route = partition_.share->routes[set];
  const int giver = route.giver(point);
  const auto place = static_cast<std::int32_t>(point - route.starts[giver]);
  return {giver, giver == rank_ ? route.rows[rank_][place] : place};
}

const std::vector<std::int32_t>& CallerTasks::target_rows() const {
  return target_set_ == 0 ? partition_.tree.source_rows : partition_.tree.target_rows;
}

std::vector<Task> CallerTasks::send_densities() {
  std::vector<Task> tasks;
  for (int piece = 0; partition_.share && piece < comm::most_pieces; ++piece) {
    for (int peer = 0; peer < std::ssize(partition_.share->routes[0].rows); ++peer) {
      const Indices& rows = partition_.share->routes[0].rows[peer];
      const comm::Pieces pieces(std::ssize(rows), density_rows_);
      if (peer == rank_ || piece >= pieces.count()) continue;
      Gathering gathering(pieces.size(piece));
      for (Index n = 0; n < pieces.size(piece); ++n)
        gathering.set(n, Graph::densities, {density_rows_, 1},
                      partition_.row_of(rows[pieces.first(piece) + n]));
      tasks.push_back(graph_.sending(gathering.task(Op::load, peer, -1), "densities",
                                     {peer, comm::densities_to_owners + piece},
                                     bytes_of(density_rows_, pieces.size(piece))));
    }
  }
  return tasks;
}

std::optional<Task> CallerTasks::load(int block) const {
  const tree::Range range = partition_.blocks.leaves[block].sources;
  if (range.empty()) return std::nullopt;
  Gathering gathering(range.size());
  for (Index n = 0; n < range.size(); ++n) {
    const auto [giver, index] = origin(0, partition_.tree.source_rows[range.begin + n]);
    if (giver == rank_) {
      gathering.set(n, Graph::densities, {density_rows_, 1}, partition_.row_of(index));
    } else {
      const auto& [pieces, buffers] = densities_from_.at(giver);
      const int piece = pieces.holding(index);
      gathering.set(n, buffers[piece], {1, pieces.size(piece)},
                    static_cast<std::int32_t>(index - pieces.first(piece)));
    }
  }
  return gathering.task(Op::load, block, layout_.leaves[block].densities);
}

int CallerTasks::store_parts(int block) const {
  constexpr Index numbers_of_a_part = 1 << 16;
  const tree::LeafBlock& its = partition_.blocks.leaves[block];
  return its.home.is_device() ? static_cast<int>(std::clamp<Index>(
                                    its.targets.size() * value_rows_ / numbers_of_a_part, 1, 16))
                              : 1;
}

std::optional<Task> CallerTasks::store(int block, int part) const {
  const tree::Range range = partition_.blocks.leaves[block].targets;
  const auto start_of = [&](Index each) {
    return static_cast<std::int32_t>(range.size() * each / store_parts(block));
  };
  Indices rows;
  Indices chosen;
  rows.reserve(start_of(part + 1) - start_of(part));
  for (std::int32_t n = start_of(part), end = start_of(part + 1); n < end; ++n) {
    const auto [giver, index] = origin(target_set_, target_rows()[range.begin + n]);
    if (giver != rank_) continue;
    rows.push_back(index);
    if (partition_.share || part > 0) chosen.push_back(n);
  }
  if (rows.empty()) return std::nullopt;
  if (std::ssize(rows) == range.size()) chosen.clear();
  return store_task(block, layout_.leaves[block].values, range.size(), rows, chosen);
}

std::vector<Task> CallerTasks::send_values() {
  if (!partition_.share) return {};
  const std::vector<Index>& starts = partition_.share->target_route().starts;
  std::vector<comm::Pieces> pieces;
  std::vector<std::vector<Gathering>> to_callers(starts.size() - 1);
  for (int peer = 0; peer < std::ssize(to_callers); ++peer) {
    pieces.emplace_back(peer == rank_ ? 0 : starts[peer + 1] - starts[peer], value_rows_);
    for (int piece = 0; piece < pieces[peer].count(); ++piece)
      to_callers[peer].emplace_back(pieces[peer].size(piece));
  }
  for (std::size_t block = 0; block < layout_.leaves.size(); ++block) {
    const tree::Range range = partition_.blocks.leaves[block].targets;
    for (std::int32_t n = 0; n < range.size(); ++n) {
      const auto [giver, index] = origin(target_set_, target_rows()[range.begin + n]);
      if (giver == rank_) continue;
      const int piece = pieces[giver].holding(index);
      to_callers[giver][piece].set(index - pieces[giver].first(piece), layout_.leaves[block].values,
                                   {1, range.size()}, n);
    }
  }
  std::vector<Task> tasks;
  for (int peer = 0; peer < std::ssize(to_callers); ++peer) {
    for (int piece = pieces[peer].count() - 1; piece >= 0; --piece) {
      tasks.push_back(graph_.sending(to_callers[peer][piece].task(Op::reply, peer, -1), "values",
                                     {peer, comm::values_to_callers + piece},
                                     bytes_of(value_rows_, pieces[peer].size(piece))));
    }
  }
  return tasks;
}

std::vector<Task> CallerTasks::store_received() const {
  std::vector<Task> tasks;
  for (const auto& [peer, arrivals] : values_from_) {
    const auto all = partition_.share->target_route().rows[peer].begin();
    for (int piece = arrivals.pieces.count() - 1; piece >= 0; --piece) {
      const auto first = all + arrivals.pieces.first(piece);
      const Indices rows(first, first + arrivals.pieces.size(piece));
      tasks.push_back(store_task(peer, arrivals.buffers[piece], std::ssize(rows), rows));
    }
  }
  return tasks;
}

}  // namespace starfmm::tasks
