#include "core/support/operator_cache.hpp"

#include <atomic>
#include <list>
#include <map>
#include <mutex>

#include "core/support/disk_cache.hpp"

namespace starfmm::core {
namespace {

/// The most that is kept for plans yet to come.
constexpr Index kept_bytes = Index{256} << 20;

class TableCache {
 public:
  Table find(const std::string& key) {
    const std::lock_guard lock(mutex_);
    const auto found = tables_.find(key);
    Table table = found == tables_.end() ? nullptr : found->second.lock();
    if (table) keep(table);
    return table;
  }

  void insert(const std::string& key, const Table& table) {
    const std::lock_guard lock(mutex_);
    std::erase_if(tables_, [](const auto& entry) { return entry.second.expired(); });
    tables_[key] = table;
    keep(table);
  }

  void forget() {
    const std::lock_guard lock(mutex_);
    recent_.clear();
  }

 private:
  void keep(const Table& table) {
    recent_.remove(table);
    recent_.push_front(table);
    Index bytes = 0;
    recent_.remove_if([&](const Table& kept) { return (bytes += kept->size()) > kept_bytes; });
  }

  std::mutex mutex_;
  std::map<std::string, std::weak_ptr<const Memory>> tables_;
  std::list<Table> recent_;
};

TableCache& table_cache() {
  static TableCache cache;
  return cache;
}

std::atomic<Index> made = 0;

Memory load_or_make(const std::string& key, const std::function<Memory()>& make,
                    const std::optional<DiskCache>& disk) {
  const std::string on_disk = STARFMM_VERSION " " + key;  // another release may make it differently
  if (std::optional<Memory> table = disk ? disk->load(on_disk) : std::nullopt) return std::move(*table);
  ++made;
  Memory table = make();
  if (disk) disk->store(on_disk, table);
  return table;
}

}  // namespace

Table cached_table(const std::string& key, const std::function<Memory()>& make, bool on_disk) {
  TableCache& cache = table_cache();
  if (Table table = cache.find(key)) return table;
  // No lock is held here: two threads may both make a table, which is only wasted time.
  Table table =
      std::make_shared<const Memory>(load_or_make(key, make, on_disk ? DiskCache::of_user() : std::nullopt));
  cache.insert(key, table);
  return table;
}

Index tables_made() { return made; }

void forget_tables() { table_cache().forget(); }

}  // namespace starfmm::core
