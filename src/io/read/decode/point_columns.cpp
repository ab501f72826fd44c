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
  batch.positions.push_back(pick(row, position));
  if (normal) batch.normals.push_back(pick(row, *normal).as<float>());
  if (colour) batch.colours.push_back(to_colour(pick(row, *colour), full_colour));
  if (intensity) batch.intensities.push_back(float(row[*intensity]));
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
    return name == "intensity" || name == "scalar_intensity";
  });
  if (!columns.colour && intensity != names.end()) columns.intensity = intensity - names.begin();
  return columns;
}

double brightest(std::span<const double> row, const ColumnTriple& columns) {
  double peak = 0;
  for (const std::size_t column : columns) {
    if (std::isfinite(row[column])) peak = std::max(peak, row[column]);
  }
  return peak;
}

double full_colour_for(double peak) {
  // Colours that were filtered or interpolated overshoot a little.
  for (const double full : {1.0, 255.0, 65535.0}) {
    if (peak <= full * 1.01) return full;
  }
  return 4294967295.0;
}

Colour to_colour(Vec3d channels, double full_colour) {
  if (!is_finite(channels)) return {};
  const Vec3d scaled = channels * (255 / full_colour) + Vec3d::all(0.5);
  const Vec3d clamped = min(max(scaled, Vec3d{}), Vec3d::all(255));
  return {std::uint8_t(clamped.x), std::uint8_t(clamped.y), std::uint8_t(clamped.z), 255};
}

}  // namespace ashlar
