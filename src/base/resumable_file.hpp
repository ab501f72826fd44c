#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <vector>

#include "src/base/file.hpp"

namespace ashlar {

/// A long file that appears whole or not at all, and whose writing survives a kill: what an earlier
/// attempt left is compared instead of written again, so none of it is taken on trust.
class ResumableFile {
 public:
  /// \param content_id the same for every attempt at the same bytes, and only for those
  ResumableFile(std::filesystem::path target, std::uint64_t content_id);

  /// After a failure the partial file is deleted, since a full disk needs the room.
  void append(std::span<const std::byte> bytes);
  void commit();

 private:
  template <class Action>
  void or_discard(Action action);

  std::filesystem::path target_;
  File file_;
  std::uint64_t inherited_;
  std::uint64_t end_ = 0;
  std::vector<std::byte> old_;
};

}  // namespace ashlar
