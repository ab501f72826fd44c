#pragma once

#include <filesystem>
#include <span>
#include <vector>

namespace ashlar {

[[nodiscard]] bool names_standard_input(std::span<const std::filesystem::path> inputs);

/// Copies standard input to a file in `folder`, and puts that in place of the input `-`. The file
/// is named by its content, so that the same data piped again finds the work already done on it. If
/// nothing is piped, the copy that is there is used.
[[nodiscard]] std::vector<std::filesystem::path> spool_standard_input(
    std::span<const std::filesystem::path> inputs, const std::filesystem::path& folder);

/// For commands that have no store: the copy lasts as long as this does.
class SpooledInputs {
 public:
  explicit SpooledInputs(std::span<const std::filesystem::path> inputs);
  SpooledInputs(const SpooledInputs&) = delete;
  SpooledInputs& operator=(const SpooledInputs&) = delete;
  ~SpooledInputs();

  [[nodiscard]] const std::vector<std::filesystem::path>& paths() const { return paths_; }

 private:
  std::filesystem::path folder_;
  std::vector<std::filesystem::path> paths_;
};

}  // namespace ashlar
