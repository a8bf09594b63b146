#include "comm/mpi/mpi_ranks.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <numeric>

#include "codelets/waiting/nap.hpp"
#include "starfmm/error.hpp"

namespace starfmm::comm {
namespace {

constexpr int size_tag = 1;
constexpr int data_tag = 2;
constexpr int meeting_tag = 3;
constexpr Index longest_piece = Index{1} << 30;

void check(int status) {
  if (status == MPI_SUCCESS) return;
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  MPI_Error_string(status, text.data(), &length);
  throw Error("MPI failed: " + std::string(text.data(), length));
}

template <class Condition>
void poll_until(const Condition& condition) {
  const auto start = std::chrono::steady_clock::now();
  for (int call = 1; !condition(); ++call) {
    // One call moves a collective, or a long message, on by only a step.
    if (call % 8 == 0) codelets::nap(std::chrono::steady_clock::now() - start);
  }
}

bool have_ended(std::span<MPI_Request> requests) {
  int ended = 0;
  check(MPI_Testall(static_cast<int>(requests.size()), requests.data(), &ended, MPI_STATUSES_IGNORE));
  return ended != 0;
}

/// `start` takes the place for a request.
template <class Start>
void complete(const Start& start) {
  require_live_mpi();
  MPI_Request request = MPI_REQUEST_NULL;
  check(start(&request));
  poll_until([&] { return have_ended({&request, 1}); });
}

template <class Byte, class Post>
void post_pieces(std::span<Byte> bytes, std::vector<MPI_Request>& requests, const Post& post) {
  for (Index first = 0; first < std::ssize(bytes); first += longest_piece) {
    const auto count = static_cast<int>(std::min(longest_piece, std::ssize(bytes) - first));
    check(post(&bytes[first], count, &requests.emplace_back()));
  }
}

int count_of(std::size_t bytes, MPI_Datatype datatype) {
  int each = 0;
  MPI_Type_size(datatype, &each);
  if (static_cast<Index>(bytes) / each > longest_piece)
    throw InputError("the ranks cannot reduce more than 2^30 numbers at once");
  return static_cast<int>(bytes / each);
}

bool is_finalised() {
  int finalised = 0;
  MPI_Finalized(&finalised);
  return finalised != 0;
}

}  // namespace

void require_live_mpi() {
  if (is_finalised()) throw Error("MPI has been finalised");
}

MpiRanks::MpiRanks(MPI_Comm communicator) {
  complete([&](MPI_Request* request) { return MPI_Comm_idup(communicator, &communicator_, request); });
  MPI_Comm_set_errhandler(communicator_, MPI_ERRORS_RETURN);
  MPI_Comm_rank(communicator_, &rank_);
  MPI_Comm_size(communicator_, &size_);
  steps_ = meeting_steps(rank_, size_);
}

MpiRanks::~MpiRanks() {
  if (getpid() == process_ && !is_finalised()) MPI_Comm_free(&communicator_);
}

std::unique_ptr<Ranks> MpiRanks::duplicate() const { return std::make_unique<MpiRanks>(communicator_); }

std::vector<int> MpiRanks::neighbours_on_node() const {
  checkpoint();
  MPI_Comm node = MPI_COMM_NULL;
  check(MPI_Comm_split_type(communicator_, MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &node));
  int count = 0;
  MPI_Comm_size(node, &count);
  std::vector<int> ranks(count);
  complete([&](MPI_Request* request) {
    return MPI_Iallgather(&rank_, 1, MPI_INT, ranks.data(), 1, MPI_INT, node, request);
  });
  MPI_Comm_free(&node);
  return ranks;
}

std::pair<MPI_Datatype, MPI_Op> MpiRanks::in_mpi(const Reduction& reduction) {
  const auto [numbers, type, fold] = reduction;
  return {type == Number::whole  ? MPI_INT64_T
          : type == Number::real ? MPI_DOUBLE
                                 : MPI_LONG_DOUBLE,
          fold == Fold::sum   ? MPI_SUM
          : fold == Fold::min ? MPI_MIN
                              : MPI_MAX};
}

/// MPI's own reduction needs the same count on all ranks, so a checkpoint would have to go before it, and its
/// nonblocking form goes up a tree and down again. That waits for the network four times as often.
Index MpiRanks::meet(Index code, const Reduction& reduction) const {
  require_live_mpi();
  struct Note {
    Index code;
    alignas(long double) std::array<std::byte, meeting_bytes> numbers;
  };
  const auto [datatype, operation] = in_mpi(reduction);
  const std::size_t bytes = reduction.numbers.size();
  // NOLINTNEXTLINE(modernize-make-unique): that would clear them all
  const std::unique_ptr<Note[]> notes(new Note[most_in_a_step + 1]);
  Note& own = notes[most_in_a_step];
  std::memset(&own, 0, offsetof(Note, numbers));
  own.code = code;
  std::ranges::copy(reduction.numbers, own.numbers.begin());

  for (const MeetingStep& step : steps_) {
    std::vector<MPI_Request> requests;
    const auto length = static_cast<int>(offsetof(Note, numbers) + bytes);
    for (std::size_t n = 0; n < step.from.size(); ++n) {
      if (step.from[n] == rank_) {
        std::memcpy(&notes[n], &own, length);
      } else {
        check(MPI_Irecv(&notes[n], sizeof(Note), MPI_BYTE, step.from[n], meeting_tag, communicator_,
                        &requests.emplace_back()));
      }
    }
    for (const int peer : step.to)
      check(MPI_Isend(&own, length, MPI_BYTE, peer, meeting_tag, communicator_, &requests.emplace_back()));
    poll_until([&] { return have_ended(requests); });

    for (std::size_t n = 0; n < step.from.size(); ++n) own.code = std::min(own.code, notes[n].code);
    if (own.code != no_failure || bytes == 0) continue;
    std::memcpy(own.numbers.data(), notes[0].numbers.data(), bytes);
    for (std::size_t n = 1; n < step.from.size(); ++n)
      check(MPI_Reduce_local(notes[n].numbers.data(), own.numbers.data(), count_of(bytes, datatype), datatype,
                             operation));
  }
  if (own.code == no_failure) std::copy_n(own.numbers.begin(), bytes, reduction.numbers.begin());
  return own.code;
}

void MpiRanks::reduce_many(const Reduction& reduction) const {
  const auto kind = in_mpi(reduction);
  const int count = count_of(reduction.numbers.size(), kind.first);
  complete([&](MPI_Request* request) {
    return MPI_Iallreduce(MPI_IN_PLACE, reduction.numbers.data(), count, kind.first, kind.second,
                          communicator_, request);
  });
}

void MpiRanks::broadcast(std::span<std::byte> bytes, int root) const {
  complete([&](MPI_Request* request) {
    return MPI_Ibcast(bytes.data(), static_cast<int>(bytes.size()), MPI_BYTE, root, communicator_, request);
  });
}

/// Tells each receiver how much is coming, with no message between other pairs. A rank enters a barrier once
/// its own have been taken, so when the barrier ends, all have been.
std::vector<std::pair<int, Index>> MpiRanks::announce(
    std::span<const std::span<const std::byte>> outgoing) const {
  std::vector<Index> sizes(size_);
  std::vector<MPI_Request> requests;
  for (int peer = 0; peer < size_; ++peer) {
    if ((sizes[peer] = std::ssize(outgoing[peer])) == 0) continue;
    check(MPI_Issend(&sizes[peer], 1, MPI_INT64_T, peer, size_tag, communicator_, &requests.emplace_back()));
  }
  std::vector<std::pair<int, Index>> coming;
  bool in_barrier = false;
  poll_until([&] {
    for (int found = 1; found != 0;) {
      MPI_Status status;
      check(MPI_Iprobe(MPI_ANY_SOURCE, size_tag, communicator_, &found, &status));
      if (found == 0) break;
      check(MPI_Recv(&coming.emplace_back(status.MPI_SOURCE, 0).second, 1, MPI_INT64_T, status.MPI_SOURCE,
                     size_tag, communicator_, MPI_STATUS_IGNORE));
    }
    if (!have_ended(requests)) return false;
    if (in_barrier) return true;
    in_barrier = true;
    check(MPI_Ibarrier(communicator_, &requests.emplace_back()));
    return false;
  });
  return coming;
}

void MpiRanks::swap_bytes(std::span<const std::span<const std::byte>> outgoing, const Room& room) const {
  std::vector<std::pair<int, std::span<std::byte>>> incoming;
  for (const auto& [sender, bytes] : announce(outgoing)) incoming.emplace_back(sender, room(sender, bytes));
  checkpoint();  // making room may have failed
  std::vector<MPI_Request> requests;
  for (const auto& each : incoming) {
    post_pieces(each.second, requests, [&](std::byte* piece, int count, MPI_Request* request) {
      return MPI_Irecv(piece, count, MPI_BYTE, each.first, data_tag, communicator_, request);
    });
  }
  for (int peer = 0; peer < size_; ++peer) {
    post_pieces(outgoing[peer], requests, [&](const std::byte* piece, int count, MPI_Request* request) {
      return MPI_Isend(piece, count, MPI_BYTE, peer, data_tag, communicator_, request);
    });
  }
  poll_until([&] { return have_ended(requests); });
}

}  // namespace starfmm::comm
