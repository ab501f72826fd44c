// What the review page shows of a store, and the scribbles made on it. See docs/field.md.
#pragma once

#include <atomic>
#include <mutex>
#include <thread>

#include "src/methods/field/coarse_field.hpp"
#include "streaming/export/tileset.hpp"
#include "streaming/model/json.hpp"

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
  void save();
  /// Saves, and starts the whole reconstruction. `state` tells how it goes.
  void refine();

 private:
  class Refinement;
  void load(Engine& engine);
  void require_field() const;
  void solve();

  Store store_;
  std::filesystem::path file_;
  Resources resources_;
  bool texture_;
  PointFields fields_;
  mutable std::recursive_mutex mutex_;
  Json note_;
  Survey survey_;
  Tileset tileset_;
  std::vector<Vec3d> points_;
  Vec3d origin_;
  std::unique_ptr<field::CoarseField> field_;
  std::vector<Constraint> constraints_;
  MeshPiece preview_;
  std::vector<WeakRegion> live_regions_;
  bool saved_ = true;
  std::unique_ptr<Refinement> refinement_;
};

}  // namespace ashlar
