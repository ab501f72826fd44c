// The values of the points' fields at a mesh's vertices.
#pragma once

#include <cstddef>

#include "src/points/point_field.hpp"
#include "streaming/model/mesh_layer.hpp"
#include "streaming/model/point_layer.hpp"
#include "streaming/model/pyramid.hpp"

namespace ashlar {

/// For each piece that has vertices, one record for each group of fields, vertex by vertex. They
/// lie apart from the pieces, which most stages read without them and with all their neighbours.
using ValueLayer = Layer<double>;

/// \param fields some of the store's \param sums without fields, on the levels that are to be
/// searched
[[nodiscard]] ValueLayer find_values(Engine& engine, const StoredMesh& mesh,
                                     const StoredPoints& points, const PointFields& fields,
                                     const Pyramid& sums);

}  // namespace ashlar
