// The processes that share a plan, and their collective operations.
#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "core/support/parallel.hpp"
#include "starfmm/communicator.hpp"

namespace starfmm::comm {

using core::Index;

enum class Fold { sum, min, max };

/// A list for each rank.
template <class T>
using Parcels = std::vector<std::vector<T>>;

/// This base class is one process alone. All ranks must make the same calls, from within `together`.
class Ranks {
 public:
  /// A duplicate of the communicator. Throws InputError if MPI cannot serve.
  static std::unique_ptr<Ranks> open(Communicator communicator);
  /// For a program whose results are right on any number of ranks. If the launcher's processes cannot be
  /// joined it warns, and the world is this process alone from then on.
  static std::unique_ptr<Ranks> open_world_or_warn();

  Ranks() = default;
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  virtual ~Ranks() = default;

  [[nodiscard]] virtual int rank() const { return 0; }
  [[nodiscard]] virtual int size() const { return 1; }
  [[nodiscard]] virtual std::unique_ptr<Ranks> duplicate() const { return std::make_unique<Ranks>(); }

  /// Runs `body`. If it throws on any rank, the same error is thrown on all.
  ///
  /// Every collective starts with a checkpoint, or carries one, and a rank that has failed comes to one too.
  /// So the others learn of it wherever they are, and leave their bodies.
  void together(const std::function<void()>& body) const;
  /// The same, but if `body` returns true the ranks do not meet again. That says that its own messages have
  /// shown every rank that none has failed.
  void together_unless(const std::function<bool()>& body) const;
  void checkpoint() const;

  /// For std::int64_t, double and long double.
  template <class T>
  void reduce(std::span<T> numbers, Fold fold) const {
    static_assert(std::is_same_v<T, std::int64_t> || std::is_same_v<T, double> ||
                  std::is_same_v<T, long double>);
    const Number type = std::is_integral_v<T> ? Number::whole : sizeof(T) == 8 ? Number::real : Number::wide;
    reduce({std::as_writable_bytes(numbers), type, fold});
  }
  template <class T>
  [[nodiscard]] T reduced(T number, Fold fold) const {
    reduce(std::span(&number, 1), fold);
    return number;
  }
  [[nodiscard]] bool any(bool condition) const { return reduced<Index>(condition ? 1 : 0, Fold::max) != 0; }

  template <class T>
  [[nodiscard]] T from(int root, T value) const {
    static_assert(std::is_trivially_copyable_v<T>);
    checkpoint();
    broadcast(std::as_writable_bytes(std::span(&value, 1)), root);
    return value;
  }
  [[nodiscard]] std::string from(int root, std::string text) const;

  /// Only the lists that are not empty travel.
  template <class T>
  [[nodiscard]] Parcels<T> exchange(Parcels<T> outgoing) const {
    static_assert(std::is_trivially_copyable_v<T>);
    Parcels<T> incoming(size());
    incoming[rank()].swap(outgoing[rank()]);
    std::vector<std::span<const std::byte>> from;
    for (const std::vector<T>& list : outgoing) from.push_back(std::as_bytes(std::span(list)));
    checkpoint();
    swap_bytes(from, [&](int sender, Index bytes) {
      incoming[sender].resize(bytes / sizeof(T));
      return std::as_writable_bytes(std::span(incoming[sender]));
    });
    return incoming;
  }

  /// The ranks on this one's node, itself included, in order.
  [[nodiscard]] virtual std::vector<int> neighbours_on_node() const { return {0}; }

 protected:
  enum class Number { whole, real, wide };
  using Room = std::function<std::span<std::byte>(int sender, Index bytes)>;

  struct Reduction {
    std::span<std::byte> numbers;
    Number type = Number::whole;
    Fold fold = Fold::min;
  };
  static constexpr Index no_failure = std::numeric_limits<Index>::max();
  /// The most that a meeting carries.
  static constexpr std::size_t meeting_bytes = 32 << 10;

  /// Returns the least code of all ranks. If that is `no_failure`, it has also reduced the numbers. A rank
  /// that has failed brings none.
  [[nodiscard]] virtual Index meet(Index code, const Reduction& /*reduction*/) const { return code; }
  virtual void reduce_many(const Reduction& /*reduction*/) const {}
  virtual void broadcast(std::span<std::byte> /*bytes*/, int /*root*/) const {}
  virtual void swap_bytes(std::span<const std::span<const std::byte>> /*outgoing*/,
                          const Room& /*room*/) const {}

 private:
  struct Failure;
  void reduce(const Reduction& reduction) const;
  [[nodiscard]] Index least_code(const Failure& failure) const;
  [[noreturn]] void raise(Index code, const Failure& own) const;
  void broadcast_text(std::string& text, int root) const;
};

/// Whether the library was built with MPI.
bool has_mpi();

}  // namespace starfmm::comm
