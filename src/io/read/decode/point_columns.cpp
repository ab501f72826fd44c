#include "src/io/read/decode/point_columns.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <string_view>

namespace ashlar {
namespace {

using NameTriple = std::array<std::string_view, 3>;

std::optional<ColumnTriple> find_triple(std::span<const std::string> names,
                                        std::initializer_list<NameTriple> spellings) {
  for (const NameTriple& spelling : spellings) {
    ColumnTriple columns{};
    for (int axis = 0; axis < 3; ++axis) {
      columns[axis] = std::find(names.begin(), names.end(), spelling[axis]) - names.begin();
    }
    if (std::max({columns[0], columns[1], columns[2]}) < names.size()) return columns;
  }
  return std::nullopt;
}

Vec3d pick(std::span<const double> row, const ColumnTriple& columns) {
  return {row[columns[0]], row[columns[1]], row[columns[2]]};
}

}  // namespace

void PointColumns::append(std::span<const double> row, PointBatch& batch) const {
  const Vec3d p = pick(row, position);
  batch.positions.push_back({p.x * signs.x, p.y * signs.y, p.z * signs.z});
  if (normal) batch.normals.push_back(pick(row, *normal).as<float>());
  if (colour) batch.colours.push_back(unsettled_colour(pick(row, *colour), least_range));
  if (intensity) batch.intensities.push_back(float(std::clamp(row[*intensity], -1e38, 1e38)));
  for (std::size_t i = 0; i < carried.size(); ++i) {
    if (const auto column = carried[i]) batch.fields[i].push_back(row[*column]);
  }
}

bool PointColumns::is_taken(std::size_t column) const {
  return std::ranges::any_of(
      std::array{std::optional(position), normal, colour},
      [&](const auto& triple) { return triple && std::ranges::count(*triple, column) > 0; });
}

std::optional<PointColumns> columns_by_name(std::span<const std::string> names) {
  const std::optional<ColumnTriple> position = find_triple(
      names,
      {{"x", "y", "z"}, {"easting", "northing", "elevation"}, {"easting", "northing", "height"}});
  if (!position) return std::nullopt;
  PointColumns columns{
      .position = *position,
      .normal = find_triple(names, {{"nx", "ny", "nz"},
                                    {"normal_x", "normal_y", "normal_z"},
                                    {"normalx", "normaly", "normalz"}}),
      .colour = find_triple(names, {{"red", "green", "blue"},
                                    {"r", "g", "b"},
                                    {"rf", "gf", "bf"},
                                    {"diffuse_red", "diffuse_green", "diffuse_blue"}})};
  const auto intensity = std::ranges::find_if(names, [](const std::string& name) {
    return name == "i" || name == "intensity" || name == "scalar_intensity";
  });
  if (intensity != names.end()) columns.intensity = intensity - names.begin();
  return columns;
}

}  // namespace ashlar
