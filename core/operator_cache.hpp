// Shares precomputed tables between the plans of a process.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "core/memory.hpp"

namespace starfmm::core {

using Table = std::shared_ptr<const Memory>;

/// The table named `key`, which must state all that it depends on. `make` runs unless a live plan holds
/// the table, or it is among those used last.
Table cached_table(const std::string& key, const std::function<Memory()>& make);

}  // namespace starfmm::core
