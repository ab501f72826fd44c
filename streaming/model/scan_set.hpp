// The files of a job, as they were when it began.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <vector>

#include "src/base/hash.hpp"
#include "src/io/read/scan_reader.hpp"
#include "streaming/model/file_stamp.hpp"

namespace ashlar {

struct ScanFile {
  ScanSource source;  ///< With an absolute path.
  FileStamp stamp;
  FileStamp trajectory_stamp = {};

  std::uint64_t digest = 0, trajectory_digest = 0;  ///< 0 until they are taken.

  /// A file that has a new stamp is read, to compare its digest. \param stop_point as in
  /// `digest_of`
  [[nodiscard]] bool unchanged(const std::function<void()>& stop_point = {}) const;
  /// \throws InputError if the file has changed or gone
  void require_unchanged(const std::function<void()>& stop_point = {}) const;
  /// Changes whenever the file or its trajectory is touched.
  [[nodiscard]] Fingerprint current_stamps() const;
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

/// Of the files' names, sizes and options, and of their digests if they have some, or else times.
[[nodiscard]] Fingerprint fingerprint_of(const ScanSet& scans);
/// The same by their times in any case.
[[nodiscard]] Fingerprint fingerprint_by_stamps(ScanSet scans);
/// Of the digests alone. Those that are not yet known are taken here, one file after another.
[[nodiscard]] Fingerprint content_of(const ScanSet& scans,
                                     const std::function<void()>& stop_point = {});

/// \throws UsageError if `output` is one of the scans
void refuse_overwriting(const ScanSet& scans, const std::filesystem::path& output);

}  // namespace ashlar
