#include "src/base/file.hpp"

#include "src/base/error.hpp"
#include "tests/support/files.hpp"

namespace ashlar {
namespace {

TEST(AtomicFile, AppearsOnlyOnCommit) {
  const testing::TempFolder folder;
  {
    AtomicFile file(folder / "a.txt");
    file.append("abandoned");
  }
  EXPECT_TRUE(std::filesystem::is_empty(folder.path()));
  write_text_file(folder / "a.txt", "kept");
  EXPECT_EQ(read_text_file(folder / "a.txt"), "kept");
}

TEST(File, FailuresThrow) {
  const testing::TempFolder folder;
  EXPECT_THROW(write_text_file(folder / "no/such/folder", ""), IoError);
  std::array<std::byte, 4> bytes{};
  EXPECT_THROW(File::scratch(folder.path()).read_at(0, bytes), IoError);
}

}  // namespace
}  // namespace ashlar
