// What the loops of an M2L task share: its work list, and the reading ahead of its spectra.
#pragma once

#include "core/support/memory.hpp"
#include "core/work.hpp"

namespace starfmm::core {

inline int boxes_in(const Family& family) { return bits_in(family.active); }

struct FarWork {
  explicit FarWork(WorkReader reader)
      : targets(reader.next<FarTarget>()),
        links(reader.next<FarLink>()),
        sources(reader.next<Family>()),
        rest(reader) {
    for (const FarTarget& target : targets) target_boxes += boxes_in(target.family);
    for (const Family& source : sources) source_boxes += boxes_in(source);
    for (const FarLink& link : links) entries += boxes_in(sources[link.source]);
  }

  [[nodiscard]] std::span<const FarLink> links_of(const FarTarget& target) const {
    return links.subspan(target.first_link, target.link_count);
  }

  std::span<const FarTarget> targets;
  std::span<const FarLink> links;
  std::span<const Family> sources;
  WorkReader rest;  ///< at the list that only plane waves read
  Index target_boxes = 0;
  Index source_boxes = 0;
  Index entries = 0;
};

/// Walks over the next frequency's data at an even pace, so that it is in the cache when its turn comes.
struct Prefetcher {
  Prefetcher(const void* start, Index bytes, Index steps)
      : address(reinterpret_cast<std::uintptr_t>(start)),
        step(std::min(divide_up(bytes, steps), cache_line)) {}
  void advance() {
    __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);  // NOLINT(performance-no-int-to-ptr)
    address += step;
  }
  std::uintptr_t address;
  Index step;
};

}  // namespace starfmm::core
