// What the review page shows of a store, and the scribbles made on it. See docs/field.md.
#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <thread>

#include "src/methods/field/coarse_field.hpp"
#include "streaming/export/tileset.hpp"
#include "streaming/model/json.hpp"
#include "streaming/model/options.hpp"
#include "streaming/view/scribbles.hpp"

namespace ashlar {

/// Any thread may call it. It holds the store's lease only while it computes, so batch runs go on.
class ReviewSession {
 public:
  /// \param constraints where scribbles are read from and saved to; empty for the default
  /// \param texture whether to show one, even if the mesh was made without
  /// \throws InputError if the store holds no mesh
  ReviewSession(const std::filesystem::path& store, std::filesystem::path constraints,
                Resources resources, Monitor& monitor, bool texture = false);
  ~ReviewSession();

  /// In world coordinates. Binary answers are floats, measured from its `origin`.
  [[nodiscard]] Json state() const;
  /// A short text that changes whenever the state does.
  [[nodiscard]] std::string revision() const;
  /// If another run has left a new mesh in the store, starts to load it. `state` tells how it goes.
  void follow_store();
  /// `tileset.json`, or a tile that it names.
  [[nodiscard]] std::optional<std::string> tile(const std::string& name) const;
  [[nodiscard]] std::string points() const;
  /// The zero set of the coarse field, as the corners of its triangles.
  [[nodiscard]] std::string preview() const;

  static constexpr int section_edge = 160;
  /// The field over the square from `centre - u - v` to `centre + u + v`, row by row along u, in
  /// coarse voxels.
  [[nodiscard]] std::string section(Vec3d centre, Vec3d u, Vec3d v) const;

  /// Replaces all scribbles. \throws UsageError if the mesh is not `field`'s, or one is far from
  /// the scan
  void scribble(std::vector<Constraint> constraints);
  /// Adds to them. \throws as `scribble`
  void add_stroke(const std::vector<Constraint>& stroke);
  void undo();
  void save();
  /// For when the review ends: says what became of the strokes that were not saved.
  void tell_of_unsaved(Monitor& monitor) const;
  /// Saves, and starts the whole reconstruction. `state` tells how it goes.
  void refine();

 private:
  class Worker;
  void load(Engine& engine);
  void load_field(const StoredMesh& mesh, const ReconstructOptions& last);
  /// Does some work with the store's lease, in the background, and then loads the store's mesh.
  void start(std::function<void(Engine&)> work);
  void require_field() const;
  void solve();
  [[nodiscard]] Json field_state() const;

  Store store_;
  std::filesystem::path given_file_;
  Resources resources_;
  bool texture_;
  PointFields fields_;
  mutable std::recursive_mutex mutex_;
  Json note_;       ///< Of the mesh that is shown.
  Json seen_note_;  ///< The last that was read, even if its mesh could not be loaded.
  Survey survey_;
  Tileset tileset_;
  std::vector<Vec3d> points_;
  Vec3d origin_;
  std::unique_ptr<field::CoarseField> field_;
  Scribbles scribbles_;
  std::optional<std::uint64_t> refined_;  ///< The fingerprint of the last refinement's constraints.
  MeshPiece preview_;
  std::vector<WeakRegion> live_regions_;
  std::uint64_t changes_ = 0;
  bool following_ = false;  ///< Whether the worker's last job was to load another run's mesh.
  std::unique_ptr<Worker> worker_;
};

}  // namespace ashlar
