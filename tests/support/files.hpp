// Folders and files for tests.
#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <string_view>

#include "src/base/file.hpp"

namespace ashlar::testing {

/// An empty folder, removed with its content at the end of the test.
class TempFolder {
 public:
  TempFolder() : path_(temporary_name(std::filesystem::temp_directory_path() / "ashlar-test")) {
    create_folder(path_);
  }
  TempFolder(const TempFolder&) = delete;
  TempFolder& operator=(const TempFolder&) = delete;
  ~TempFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  std::filesystem::path operator/(std::string_view name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

/// The public scans, which lie beside the checkout and may be absent.
inline std::filesystem::path shared_data() {
  return std::filesystem::path(ASHLAR_SOURCE_DIR).parent_path() / "shared" / "data";
}

}  // namespace ashlar::testing

#define SKIP_WITHOUT_SHARED_DATA()                                \
  if (!std::filesystem::exists(::ashlar::testing::shared_data())) \
  GTEST_SKIP() << "needs ../shared/data"
