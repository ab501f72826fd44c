// Whole collections: one mesh for each scan set, and one table of how they all went.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "storage/store.hpp"
#include "streaming/engine/monitor.hpp"
#include "streaming/model/json.hpp"
#include "streaming/model/options.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

struct CollectionSummary {
  std::filesystem::path table;
  std::size_t done = 0, partial = 0;  ///< The second lost files, which `--skip-bad` left out.
  std::vector<std::string> failed;    ///< The names of the sets.
  int status = 0;                     ///< The exit status of the first failure.
  std::string json = {};              ///< `sets`, with the rows of the table, and `totals`.
};

/// \throws Error, with the status of the first failure, if any set failed
void require_success(const CollectionSummary& summary);

/// Each input is a set, or if there is just one folder, each of its entries is. A set that fails
/// does not stop the others, and one whose mesh is there and up to date is skipped.
/// \throws Error as `require_success` does, once all sets have had their turn
CollectionSummary reconstruct_each(const ReconstructOptions& options, Monitor& monitor);

/// The steps of that, for runs that spread the sets over workers.
class Collection {
 public:
  struct Set {
    std::string name;  ///< Of its mesh; unique.
    std::filesystem::path input;
  };

  /// \throws InputError if there are none
  [[nodiscard]] static std::vector<Set> find_sets(const ReconstructOptions& options);

  /// \param ledger the store that keeps each set's outcome
  Collection(ReconstructOptions options, std::vector<Set> sets, Store ledger);

  [[nodiscard]] const std::vector<Set>& sets() const { return sets_; }
  /// The options of one set's own reconstruction.
  [[nodiscard]] static ReconstructOptions options_of(const ReconstructOptions& all, const Set& set);

  /// Forgets the failures, and the meshes that are gone or whose scans or options have changed.
  void forget_stale(const Monitor& monitor) const;
  [[nodiscard]] bool has_outcome(const Set& set) const;
  /// Reconstructs a set, and notes its outcome. \throws Stopped, and IoError if it cannot be noted
  void run(const Set& set, Monitor& monitor) const;
  [[nodiscard]] CollectionSummary write_summary() const;

 private:
  [[nodiscard]] ScanSet scans_of(const Set& set, std::vector<std::string>& skipped) const;
  /// \param skip_bad in place of the option, which does not change a set that has no bad file
  [[nodiscard]] std::string stamp_of(const ScanSet& scans, bool skip_bad) const;
  /// The same without the files' times.
  [[nodiscard]] std::string outline_of(ScanSet scans, bool skip_bad) const;
  [[nodiscard]] Json reconstruct_set(const Set& set, Monitor& monitor) const;
  [[nodiscard]] bool is_current(const Set& set, const Monitor& monitor) const;

  ReconstructOptions options_;
  std::vector<Set> sets_;
  Store ledger_;
};

}  // namespace ashlar
