#include "core/operator_cache.hpp"

#include <list>
#include <map>
#include <mutex>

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

}  // namespace

Table cached_table(const std::string& key, const std::function<Memory()>& make) {
  static TableCache cache;
  if (Table table = cache.find(key)) return table;
  // No lock is held here: two threads may both make a table, which is only wasted time.
  Table table = std::make_shared<const Memory>(make());
  cache.insert(key, table);
  return table;
}

}  // namespace starfmm::core
