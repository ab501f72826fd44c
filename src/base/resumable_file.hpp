#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <vector>

#include "src/base/file.hpp"

namespace ashlar {

/// A long file that appears whole or not at all, and that several nodes can write, a stretch each.
/// Its writing survives a kill: what an earlier attempt left is compared instead of written again,
/// so none of it is taken on trust.
class ResumableFile {
 public:
  /// \param content_id the same for every attempt at the same bytes, and only for those
  ResumableFile(std::filesystem::path target, std::uint64_t content_id);

  /// Before any stretch is written.
  void begin(std::uint64_t size) const;
  /// Once all are.
  void commit() const;
  /// After a failure, since a full disk needs the room.
  void discard() const;

  /// NFS clients may write whole pages, so stretches must meet at the borders of pages.
  class Stretch {
   public:
    Stretch(const ResumableFile& file, std::uint64_t start);
    void append(std::span<const std::byte> bytes);
    void sync() { file_.sync(); }

   private:
    File file_;
    std::uint64_t end_;
    bool same_so_far_;
    std::vector<std::byte> old_;
  };

 private:
  std::filesystem::path target_, partial_;
};

}  // namespace ashlar
