#pragma once

#include <optional>

#include "streaming/engine/engine.hpp"
#include "streaming/model/method.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar {

/// What is summed besides positions.
struct Summing {
  bool colours = false;
  GreyScale greys = {};  ///< Unless it is empty, intensities count as colours on this scale.
  /// Lines of sight in place of the scan's normals, which need not be sound.
  bool sights_only = false;
  std::vector<std::size_t> fields = {};  ///< By their numbers in the leaves.
  std::vector<bool> labels = {};         ///< Whether each of those is one.
  /// Other sums on the same lattice. They tell how many voxels a brick has, and so its memory.
  std::optional<SumsLayer> alike = {};
  std::optional<Layer<Colour>> balanced = {};  ///< See `Survey::colours`.
};

/// With the scan's colours, or failing those its intensities.
[[nodiscard]] Summing usual_summing(const Survey& survey);

[[nodiscard]] Pyramid build_pyramid(Engine& engine, const LeafLayer& leaves, const Lattice& lattice,
                                    int levels, const Summing& summing = {});

/// By the `usual_summing`, so that the export finds what it needs already summed.
[[nodiscard]] Pyramid build_pyramid(Engine& engine, const MethodInput& input, int levels);

/// One for each group of fields. \param fields some of the store's \param sums on the same levels
[[nodiscard]] std::vector<Pyramid> build_field_pyramids(Engine& engine, const StoredPoints& points,
                                                        const PointFields& fields,
                                                        const Pyramid& sums);

/// Adds coarser levels until there are so many.
void extend_pyramid(Engine& engine, Pyramid& pyramid, int levels);

}  // namespace ashlar
