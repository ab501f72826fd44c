// How the sets of a collection went: a table, its totals, and a page with their pictures.
#pragma once

#include <filesystem>
#include <functional>

#include "streaming/model/json.hpp"

namespace ashlar {

/// One view of a preview, small, as a link that holds it. \param site whether it shows one
[[nodiscard]] std::string thumbnail_of(const std::filesystem::path& preview, bool site);

/// Writes `summary.tsv`, `totals.tsv` and `index.html`.
/// \param row_of a set: its figures, `thumbnail`, and `files` to link to \return `sets` and
/// `totals`
Json write_summary_files(const std::filesystem::path& folder, std::size_t sets,
                         const std::function<Json(std::size_t)>& row_of);

}  // namespace ashlar
