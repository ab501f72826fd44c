#include "src/base/file.hpp"

#include "src/base/error.hpp"
#include "src/base/resumable_file.hpp"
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

TEST(ResumableFile, TrustsNothingThatAnEarlierAttemptLeft) {
  const testing::TempFolder folder;
  const auto write = [&](std::uint64_t id, std::initializer_list<std::string_view> pieces) {
    ResumableFile file(folder / "out", id);
    std::uint64_t size = 0;
    for (const std::string_view piece : pieces) size += piece.size();
    file.begin(size);
    // Each is a stretch of its own, the last one first.
    for (auto piece = std::rbegin(pieces); piece != std::rend(pieces); ++piece)
      ResumableFile::Stretch(file, size -= piece->size()).append(std::as_bytes(std::span(*piece)));
    return file;
  };
  write(1, {"one ", "tw0 ", "three and too much"});
  write(2, {"another mesh"});
  EXPECT_FALSE(std::filesystem::exists(folder / "out"));
  write(1, {"one ", "two ", "three"}).commit();
  EXPECT_EQ(read_text_file(folder / "out"), "one two three");
  EXPECT_EQ(list_folder(folder.path()), std::vector{folder / "out"});
}

TEST(File, FailuresThrow) {
  const testing::TempFolder folder;
  EXPECT_THROW(write_text_file(folder / "no/such/folder", ""), IoError);
  std::array<std::byte, 4> bytes{};
  EXPECT_THROW(File::scratch(folder.path()).read_at(0, bytes), IoError);
}

}  // namespace
}  // namespace ashlar
