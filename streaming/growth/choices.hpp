// What the first run on a site chose. Later runs keep it, so that a scan which is added changes the
// mesh only where it lies. See docs/growing.md.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "streaming/model/method.hpp"
#include "streaming/upkeep/store_notes.hpp"

namespace ashlar {

/// For each view that stood still, in their order. A view that is new has no gain or correction.
struct ViewChoices {
  std::vector<std::string> names;  ///< By the content of their files.
  std::vector<std::uint32_t> numbers;
  std::vector<std::optional<Vec3d>> gains;
  std::vector<std::optional<Pose>> corrections;
};

struct Choices {
  std::string points;    ///< The stage of those that they were made from.
  std::string settings;  ///< A fingerprint of the options that they follow.
  Survey survey = {};    ///< Without what tells of the extent.
  double voxel = 0;
  SiteChoices site = {};
  Bounds frame = {};  ///< See `StoredMesh::frame`.
  ViewChoices views = {};

  /// Yet to be made.
  [[nodiscard]] static Choices for_run(const StoredPoints& points,
                                       const ReconstructOptions& options);

  void apply_to(Survey& measured) const;
  /// Leaves the views of these scans, in their order.
  void list_views(const ScanSet& scans, const StoredPoints& stored);
  /// A frame that the survey has far outgrown would cost the files their precision.
  void widen_frame(const Bounds& extent);
  [[nodiscard]] Json note() const;
};

/// Nothing if the run has to make its own, or would make the same.
/// \throws UsageError if those of `--choices` do not suit it
[[nodiscard]] std::optional<Choices> inherit_choices(const Engine& engine,
                                                     const StoredPoints& points,
                                                     const Survey& survey,
                                                     const ReconstructOptions& options);

/// The survey of a store's points, with their colours balanced, as its mesh was made by it.
[[nodiscard]] Survey survey_as_meshed(Engine& engine, const PointsNote& note,
                                      const ExportOptions& options);

}  // namespace ashlar
