#include "core/support/disk_cache.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>
#include <numeric>
#include <thread>

#include "tests/support/problems.hpp"

namespace starfmm::test {
namespace {

namespace fs = std::filesystem;
using core::DiskCache;
using core::Memory;

Memory table_from(double first) {
  Memory table = Memory::zeros<double>(1000);
  std::iota(table.as<double>(), table.as<double>() + 1000, first);
  return table;
}

bool holds(const std::optional<Memory>& table, double first) {
  return table && std::ranges::equal(table->bytes(), table_from(first).bytes());
}

class DiskCacheTest : public testing::Test {
 protected:
  void TearDown() override { fs::remove_all(folder_); }
  [[nodiscard]] std::vector<fs::path> files() const {
    return {fs::directory_iterator(folder_), fs::directory_iterator()};
  }

  fs::path folder_ = fs::temp_directory_path() / ("starfmm-cache-test-" + std::to_string(getpid()));
  DiskCache cache_{folder_};
};

TEST_F(DiskCacheTest, GivesBackWhatEachKeyWasGiven) {
  EXPECT_FALSE(cache_.load("one"));
  cache_.store("one", table_from(1));
  cache_.store("two", table_from(2));
  EXPECT_TRUE(holds(DiskCache(folder_).load("one"), 1));
  EXPECT_TRUE(holds(cache_.load("two"), 2));
  EXPECT_EQ(files().size(), 2);
}

TEST_F(DiskCacheTest, IgnoresAFileWithAnyByteChangedOrCutShort) {
  cache_.store("key", table_from(1));
  const fs::path path = files().at(0);
  const auto size = static_cast<long>(fs::file_size(path));
  // The mark, the format, the sizes, the checksum, the key and the table.
  for (const long place : {0L, 8L, 16L, 24L, 32L, 41L, 500L, size - 1}) {
    std::fstream(path, std::ios::binary | std::ios::in | std::ios::out).seekp(place).put('\x55');
    EXPECT_FALSE(cache_.load("key")) << place;
    cache_.store("key", table_from(1));
    fs::resize_file(path, place);
    EXPECT_FALSE(cache_.load("key")) << place;
    cache_.store("key", table_from(1));
    EXPECT_TRUE(holds(cache_.load("key"), 1));
  }
}

TEST_F(DiskCacheTest, IgnoresAFileOfAnotherKey) {
  cache_.store("old", table_from(1));
  const fs::path stale = files().at(0);
  cache_.store("new", table_from(2));
  fs::rename(stale, files()[files()[0] == stale ? 1 : 0]);
  EXPECT_FALSE(cache_.load("new"));
}

TEST_F(DiskCacheTest, AReaderNeverSeesAFileThatIsBeingWritten) {
  cache_.store("key", table_from(1));
  const auto write = [&] {
    for (int round = 0; round < 200; ++round) cache_.store("key", table_from(1));
  };
  const std::jthread first(write);
  const std::jthread second(write);
  for (int round = 0; round < 400; ++round) ASSERT_TRUE(holds(cache_.load("key"), 1));
}

TEST_F(DiskCacheTest, KeepsToItsCapacityAndLeavesOtherFilesAlone) {
  const DiskCache small(folder_, 35000);
  small.store("0", table_from(0));
  fs::last_write_time(files().at(0), fs::file_time_type::clock::now() - std::chrono::hours(1));
  std::ofstream(folder_ / "notes") << std::string(100000, 'x');
  for (int n = 1; n < 5; ++n) small.store(std::to_string(n), table_from(n));
  EXPECT_EQ(files().size(), 5);
  EXPECT_FALSE(small.load("0"));
  EXPECT_TRUE(fs::exists(folder_ / "notes"));
}

TEST_F(DiskCacheTest, AFolderThatCannotBeWrittenIsNoError) {
  std::ofstream(folder_) << "a file in the folder's place";
  const DiskCache blocked(folder_ / "below");
  blocked.store("key", table_from(1));
  EXPECT_FALSE(blocked.load("key"));
}

TEST_F(DiskCacheTest, FollowsTheVariables) {
  const ScopedVariable home("XDG_CACHE_HOME", folder_);
  const ScopedVariable off("STARFMM_CACHE_DIR", "off");
  EXPECT_FALSE(DiskCache::of_user());
  unsetenv("STARFMM_CACHE_DIR");
  DiskCache::of_user().value().store("key", table_from(1));
  EXPECT_TRUE(holds(DiskCache(folder_ / "starfmm").load("key"), 1));
}

}  // namespace
}  // namespace starfmm::test
