#include "streaming/products/products.hpp"

#include <fmt/core.h>

#include "src/io/read/decode/crs.hpp"
#include "src/io/read/polygon_file.hpp"
#include "src/io/read/stream/text_fields.hpp"
#include "src/products/raster_image.hpp"
#include "src/products/section.hpp"
#include "src/products/volume.hpp"
#include "streaming/export/export.hpp"
#include "streaming/products/opened_mesh.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

/// Of the area. A volume over more that is missing or filled in comes with a warning.
constexpr double most_missing_share = 0.01, most_guessed_share = 0.1;

/// To the digits that mean something, and that do not depend on the order of a sum.
double significant(double x) { return std::stod(fmt::format("{:.7g}", x)); }

Json or_null_unit(const Unit& unit) { return unit.symbol().empty() ? Json() : Json(unit.symbol()); }

std::string describe_planes(const ProductOptions& options, const Unit& unit) {
  const std::vector<double>& p = options.plane;
  const std::string every = options.every ? "every " + unit.exactly(*options.every) : "";
  if (!p.empty())
    return fmt::format("section through {:.10g}, {:.10g}, {:.10g}{}{}", p[0], p[1], p[2],
                       every.empty() ? "" : ", and ", every);
  return options.every ? "contours " + every
                       : fmt::format("plan at z = {:.10g}", options.z.value());
}

}  // namespace

Json make_section(const fs::path& path, const ReconstructOptions& options, Monitor& monitor) {
  const ProductOptions& asked = options.products;
  if (asked.plane.empty() ? !asked.z && !asked.every : asked.z.has_value())
    throw UsageError("a section needs one plane, or an interval",
                     "give --z HEIGHT, --every LENGTH or --plane X Y Z NX NY NZ");
  require_drawing_format(options.output);
  validate_writable(options.output);
  const fs::path scratch = scratch_folder_for(asked.scratch, options.output);
  const OpenedMesh mesh(path, options, scratch, monitor);
  SectionOptions section{
      .level = asked.z.value_or(0),
      .every = asked.every,
      .tolerance = options.tolerance,
      .title = fmt::format(
          "{}: {}",
          (fs::absolute(mesh.soup.name) / "").lexically_normal().parent_path().filename().string(),
          describe_planes(asked, mesh.unit)),
      .unit = mesh.unit.symbol(),
      .metres = mesh.unit.metres().x,
      .scratch_folder = scratch};
  if (const std::vector<double>& p = asked.plane; !p.empty())
    section.projection = Projection::facing({p[3], p[4], p[5]}, {p[0], p[1], p[2]});
  const SectionResult made = write_section(mesh.soup, section, options.output);
  return {{"planes", made.levels},
          {"lines", made.lines},
          {"closed_lines", made.closed},
          {"segments", made.segments},
          {"length", significant(made.length)},
          {"filled_length", significant(made.filled_length)},
          {"tolerance", made.tolerance},
          {"unit", or_null_unit(mesh.unit)}};
}

Json make_raster(const fs::path& path, const ReconstructOptions& options, Monitor& monitor) {
  const ProductOptions& asked = options.products;
  if (!asked.cell) throw UsageError("a raster needs the size of its pixels", "give --cell LENGTH");
  if (const std::string format = lower_case(options.output.extension().native());
      format != ".tif" && format != ".tiff")
    throw UsageError("rasters are written as GeoTIFF", "give -o a name that ends in .tif");
  validate_export({}, {.bounds = options.exporting.bounds}, {});
  validate_writable(options.output);
  RasterOptions raster{*asked.cell,
                       asked.colour,
                       {},
                       options.exporting.bounds,
                       scratch_folder_for(asked.scratch, options.output)};
  if (!asked.towards.empty())
    raster.towards = {asked.towards[0], asked.towards[1], asked.towards[2]};
  const OpenedMesh mesh(path, options, raster.scratch_folder, monitor, asked.colour);
  const RasterResult made = write_raster(mesh.soup, raster, options.output);
  if (raster.towards && !made.view.fronts_only)
    monitor.warning(
        "the mesh faces away, so the raster shows it from behind; --towards is the "
        "direction in which you look");
  const CellGrid& grid = made.grid;
  const Projection& axes = made.view.projection;
  return {{"width", grid.width},
          {"height", grid.height},
          {"cell", grid.cell},
          {"left", double(grid.left) * grid.cell},
          {"top", double(grid.top) * grid.cell},
          {"covered_share", significant(double(made.covered) / double(grid.width * grid.height))},
          {"filled_share", made.filled_share ? Json(significant(*made.filled_share)) : Json()},
          {"least", significant(made.least)},
          {"greatest", significant(made.greatest)},
          {"axes", axes.is_plan() ? Json()
                                  : Json{{"right", axes.right},
                                         {"up", axes.up},
                                         {"out", axes.out},
                                         {"zero", made.view.zero}}}};
}

Json find_volume(const fs::path& path, const ReconstructOptions& options, Monitor& monitor) {
  const ProductOptions& asked = options.products;
  if (asked.base.has_value() != asked.against.empty())
    throw UsageError("a volume needs one reference", "give --base HEIGHT or --against MESH");
  VolumeOptions volume{.base = asked.base.value_or(0),
                       .cell = asked.cell,
                       .scratch_folder = scratch_folder_for(asked.scratch, path)};
  if (!asked.within.empty()) volume.within = read_polygons(asked.within);
  const OpenedMesh mesh(path, options, volume.scratch_folder, monitor);
  std::optional<OpenedMesh> other;
  if (!asked.against.empty()) {
    volume.against = &other.emplace(asked.against, options, volume.scratch_folder, monitor).soup;
    if (!same_crs(mesh.soup.crs, other->soup.crs))
      throw InputError(
          asked.against,
          fmt::format("it is in {}, and {} is in {}", describe_crs(other->soup.crs).name,
                      path.string(), describe_crs(mesh.soup.crs).name),
          "make both from scans in one coordinate system");
  }
  if (volume.within && !mesh.soup.crs.empty())
    volume.from_degrees = map_from_degrees(mesh.soup.crs);
  const Volumes found = measure_volumes(mesh.soup, std::move(volume));
  const double whole = found.area + found.missing_area, filled = found.filled_area.value_or(0);
  if (found.missing_area > most_missing_share * whole)
    monitor.warning(
        fmt::format("{:.1f}% of the area lacks a surface, and adds nothing to the volumes",
                    100 * found.missing_area / whole));
  if (filled > most_guessed_share * found.area)
    monitor.warning(fmt::format("{:.1f}% of the area compared was filled in, and not measured",
                                100 * filled / found.area));
  // Heights may have another unit than the plan.
  const double upright = mesh.unit.metres().z / mesh.unit.metres().x;
  return {{"above", significant(upright * found.above)},
          {"below", significant(upright * found.below)},
          {"net", significant(upright * (found.above - found.below))},
          {"area", significant(found.area)},
          {"filled_area", found.filled_area ? Json(significant(filled)) : Json()},
          {"missing_area", significant(found.missing_area)},
          {"cell", found.cell},
          {"unit", or_null_unit(mesh.unit)}};
}

}  // namespace ashlar
