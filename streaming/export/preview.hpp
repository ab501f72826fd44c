#pragma once

#include "streaming/export/vertex_attributes.hpp"
#include "streaming/model/report.hpp"

namespace ashlar {

/// Draws a mesh as a PNG, unless `file` is empty. A graded mesh is shown as a site.
void write_preview(Engine& engine, const AttributedMesh& attributed, const StoredPoints& points,
                   const Survey& survey, const Inspection& found,
                   const std::filesystem::path& file);

}  // namespace ashlar
