// How workers tell each other what they have taken, with nothing but files.
//
// A claim only saves work. Tasks give the same bytes wherever they run, and commit by a rename, so
// it does no harm if two run one.
#pragma once

#include <cstddef>
#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>

namespace ashlar {

/// To take an item from its owner is to claim it in the next round.
struct Claim {
  std::size_t item = 0;
  int round = 0;

  /// \return false if another was first
  [[nodiscard]] bool take(const std::filesystem::path& folder, const std::string& owner) const;
  /// Nothing if it is being written, was cut short by a kill, or has gone.
  [[nodiscard]] std::optional<std::string> owner(const std::filesystem::path& folder) const;
  void erase(const std::filesystem::path& folder) const;
};

/// The last round of each item that the files of a folder have a claim to.
[[nodiscard]] std::map<std::size_t, int> last_rounds(std::span<const std::filesystem::path> files);

}  // namespace ashlar
