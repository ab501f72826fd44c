// The constraints of a review: those of their file, and the strokes that are not in it yet.
#pragma once

#include <deque>
#include <filesystem>
#include <vector>

#include "src/io/read/constraint_file.hpp"

namespace ashlar {

/// Strokes are held as changes, so that they can be laid over whatever the file has come to hold.
/// Those not saved are also kept in a draft beside the file, where the next review finds them.
class Scribbles {
 public:
  /// Reads a file, which need not exist, and lays the unsaved strokes over it. Call it again when
  /// the file or the scan is another. \throws InputError, and then nothing has changed
  void open(const std::filesystem::path& file, const Bounds& extent, double voxel);

  /// Adds a stroke, which wipes out the balls of the other side that it covers.
  /// \throws UsageError if a ball is far from the scan, or there are too many
  void add(const std::vector<Constraint>& stroke);
  /// \throws as `add`
  void replace(std::vector<Constraint> all);
  /// Takes back the last change, if there is one.
  void undo();
  /// Adds and removes lines, and leaves the rest of the file as it now is.
  /// \throws InputError if the file cannot be read, or a new line of it contradicts a stroke
  void save();

  [[nodiscard]] const std::vector<Constraint>& all() const { return all_; }
  [[nodiscard]] const std::filesystem::path& file() const { return file_; }
  [[nodiscard]] std::filesystem::path draft() const { return file_.native() + ".unsaved"; }
  [[nodiscard]] bool saved() const;
  /// Whether the draft holds all that is not saved. Its folder may refuse it.
  [[nodiscard]] bool drafted() const { return drafted_; }
  [[nodiscard]] bool can_undo() const { return !history_.empty(); }

 private:
  struct Change {
    std::vector<Constraint> added, removed;

    [[nodiscard]] static Change between(const std::vector<Constraint>& before,
                                        const std::vector<Constraint>& after);
    [[nodiscard]] std::vector<Constraint> applied_to(const std::vector<Constraint>& before) const;
    [[nodiscard]] bool empty() const { return added.empty() && removed.empty(); }
  };

  [[nodiscard]] static Change read_draft(const std::filesystem::path& draft);
  void write_draft();

  std::filesystem::path file_;
  Bounds extent_;
  double voxel_ = 0;
  std::vector<Constraint> filed_;  ///< As the file was when it was last read or written.
  std::vector<Constraint> all_;
  std::deque<Change> history_;
  bool drafted_ = true;
};

}  // namespace ashlar
