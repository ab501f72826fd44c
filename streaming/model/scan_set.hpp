// The files of a job, as they were when it began.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <vector>

#include "src/base/hash.hpp"
#include "src/io/read/scan_reader.hpp"

namespace ashlar {

/// Tells whether a file has changed, without reading it. Tools can put back the modification time,
/// but not the time of the last change.
struct FileStamp {
  std::uint64_t size = 0;
  std::int64_t modified_ns = 0;
  std::int64_t changed_ns = 0;
  friend bool operator==(const FileStamp&, const FileStamp&) = default;
};

struct ScanFile {
  ScanSource source;  ///< With an absolute path.
  FileStamp stamp;
  FileStamp trajectory_stamp = {};

  [[nodiscard]] bool unchanged() const;
  /// \throws InputError if the file has changed or gone
  void require_unchanged() const;
};

using ScanSet = std::vector<ScanFile>;

/// \param skipped if given, gets the cause for each missing input or bad set, instead of a throw
/// \throws InputError if an input is missing, or nothing is left
[[nodiscard]] ScanSet find_scans(std::span<const std::filesystem::path> inputs,
                                 const ReadOptions& options = {},
                                 std::vector<std::string>* skipped = nullptr);

/// Has the scans read the fields of an `--attributes` list.
/// \throws UsageError if none has one of them, or the times that their trajectory needs
void choose_scan_fields(ScanSet& scans, const std::string& list);

[[nodiscard]] Fingerprint fingerprint_of(const ScanSet& scans);

/// \throws UsageError if `output` is one of the scans
void refuse_overwriting(const ScanSet& scans, const std::filesystem::path& output);

}  // namespace ashlar
