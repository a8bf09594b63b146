// Built twice: with the library, and on its own with the fallbacks that other systems than Linux get.
#include "core/support/platform.hpp"

#include <gtest/gtest.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <vector>

#include "starfmm/detail/memory_limit.hpp"
#include "starfmm/detail/output_file.hpp"
#include "starfmm/error.hpp"

namespace starfmm::test {
namespace {

namespace fs = std::filesystem;

TEST(Platform, MemoryIsCountedInBytes) {
  const std::vector<char> held(std::size_t{40} << 20, 1);
  const double whole =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  EXPECT_GE(detail::memory_in_use().peak_mb, 40 * held.back());
  EXPECT_LE(core::platform::peak_resident_bytes(), whole);
  EXPECT_NO_THROW(detail::require_memory(1e8, "a little"));
  EXPECT_THROW(detail::require_memory(1e3 * whole, "a lot"), InputError);
}

TEST(Platform, AFileAppearsWholeOrNotAtAllWhateverElseWritesIt) {
  const fs::path folder = fs::temp_directory_path() / ("starfmm-platform-" + std::to_string(getpid()));
  fs::create_directory(folder);
  const std::string path = folder / "out";
  detail::OutputFile(path).write("dropped");
  EXPECT_TRUE(fs::is_empty(folder));
  {
    detail::OutputFile first(path);
    detail::OutputFile second(path);
    first.write("first");
    second.write("2nd");
    EXPECT_FALSE(fs::exists(path));
    second.commit();
    first.commit();
  }
  std::string text;
  std::ifstream(path) >> text;
  EXPECT_EQ(text, "first");
  EXPECT_EQ(fs::remove_all(folder), 2);
}

TEST(Platform, AVariableThatWasNeverSetIsAbsent) {
  EXPECT_EQ(core::platform::variable_at_start("PATH"), std::getenv("PATH"));
  EXPECT_EQ(core::platform::variable_at_start("PAT"), std::nullopt);
}

TEST(Platform, AFunctionRunsAtASuccessfulExit) {
  const auto leave = [] {
    core::platform::at_successful_exit([] { std::_Exit(7); });
    std::exit(0);
  };
  EXPECT_EXIT(leave(), testing::ExitedWithCode(7), "");
}

}  // namespace
}  // namespace starfmm::test
