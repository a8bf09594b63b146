// The processes that share a plan, and their collective operations.
#pragma once

#include <cstdint>
#include <functional>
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

  Ranks() = default;
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  virtual ~Ranks() = default;

  [[nodiscard]] virtual int rank() const { return 0; }
  [[nodiscard]] virtual int size() const { return 1; }
  [[nodiscard]] virtual std::unique_ptr<Ranks> duplicate() const { return std::make_unique<Ranks>(); }

  /// Runs `body`. If it throws on any rank, the same error is thrown on all.
  ///
  /// Every collective starts with a checkpoint, and a rank that has failed comes to one too. So the others
  /// learn of it wherever they are, and leave their bodies.
  void together(const std::function<void()>& body) const;
  void checkpoint() const;

  /// For std::int64_t, double and long double.
  template <class T>
  void reduce(std::span<T> numbers, Fold fold) const {
    static_assert(std::is_same_v<T, std::int64_t> || std::is_same_v<T, double> ||
                  std::is_same_v<T, long double>);
    checkpoint();
    const Number type = std::is_integral_v<T> ? Number::whole : sizeof(T) == 8 ? Number::real : Number::wide;
    all_reduce(numbers.data(), std::ssize(numbers), type, fold);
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

  virtual void all_reduce(void* /*numbers*/, Index /*count*/, Number /*type*/, Fold /*fold*/) const {}
  virtual void broadcast(std::span<std::byte> /*bytes*/, int /*root*/) const {}
  virtual void swap_bytes(std::span<const std::span<const std::byte>> /*outgoing*/,
                          const Room& /*room*/) const {}

 private:
  struct Failure;
  [[nodiscard]] Index least_code(const Failure& failure) const;
  [[noreturn]] void raise(Index code, const Failure& own) const;
  void broadcast_text(std::string& text, int root) const;
};

/// What the launcher says of this process. A count is 1 if it says nothing.
struct Launch {
  Launch();

  int ranks = 1;
  int ranks_on_node = 1;
  int place_on_node = 0;
};

/// Whether the library was built with MPI.
bool has_mpi();

}  // namespace starfmm::comm
