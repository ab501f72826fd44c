#include "streaming/options/product_options.hpp"

#include <fmt/core.h>

#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

/// Squares and cubes of numbers up to this stay within a double.
bool is_usable(double number) { return std::abs(number) < 1e100; }

void require_positive(std::string_view flag, double length) {
  if (!(length > 1e-100 && is_usable(length)))
    throw UsageError(fmt::format("{} {} is not a usable length", flag, length),
                     "give a positive length in the data's unit");
}

void require_height(std::string_view flag, double height) {
  if (!is_usable(height))
    throw UsageError(fmt::format("{} {} is not a usable height", flag, height),
                     "give a z in the mesh's coordinates");
}

/// The last three are a direction.
void require_direction(std::string_view flag, std::span<const double> numbers) {
  if (!std::ranges::all_of(numbers, is_usable) ||
      std::ranges::all_of(numbers.last(3), [](double x) { return x == 0; }))
    throw UsageError(fmt::format("{} has no direction, or a number that is not finite", flag),
                     "end it with a direction such as 0 1 0, which is north");
}

void require_extension(std::string_view flag, const std::filesystem::path& file,
                       std::initializer_list<std::string_view> extensions) {
  if (std::ranges::count(extensions, lower_case(file.extension().native())) == 0)
    throw UsageError(fmt::format("{} cannot write {}", flag, file.string()),
                     fmt::format("give a name that ends in {}", *extensions.begin()));
}

}  // namespace

std::vector<Option> product_options() {
  constexpr unsigned proving = for_reconstruct | for_export | for_check;
  return {
      {.name = "sheet",
       .help = "Write an accuracy sheet, as one HTML page",
       .field = [](auto& o) { return &o.products.sheet; },
       .commands = proving,
       .check =
           [](auto& o) {
             require_extension("--sheet", o.products.sheet, {".html", ".htm"});
           }},
      {.name = "deviations",
       .help = "Write every point with its signed distance from the mesh, as PLY",
       .field = [](auto& o) { return &o.products.deviations; },
       .commands = proving,
       .check =
           [](auto& o) { require_extension("--deviations", o.products.deviations, {".ply"}); }},
      {.name = "stray",
       .help = "Points farther than this from the mesh are counted apart; by default from the fit",
       .field = [](auto& o) { return &o.products.stray; },
       .commands = proving,
       .check = [](auto& o) { require_positive("--stray", o.products.stray.value()); }},
      {.name = "thresholds",
       .help = "Give the share of points within each of these distances, such as 0.005,0.01",
       .field = [](auto& o) { return &o.products.thresholds; },
       .commands = proving,
       .check =
           [](auto& o) {
             constexpr std::size_t most = 12;
             if (o.products.thresholds.size() > most)
               throw UsageError("--thresholds has over 12 distances", "give fewer");
             for (const double length : o.products.thresholds)
               require_positive("--thresholds", length);
           }},
      {.name = "z",
       .help = "Cut at this height",
       .field = [](auto& o) { return &o.products.z; },
       .commands = for_section,
       .check = [](auto& o) { require_height("--z", o.products.z.value()); }},
      {.name = "every",
       .help = "Contours this far apart; with --z or --plane, that plane repeated",
       .field = [](auto& o) { return &o.products.every; },
       .commands = for_section,
       .check = [](auto& o) { require_positive("--every", o.products.every.value()); }},
      {.name = "plane",
       .help = "Cut through this point, across this normal, which points at the viewer",
       .field = [](auto& o) { return &o.products.plane; },
       .commands = for_section,
       .numbers = "X Y Z NX NY NZ",
       .check = [](auto& o) { require_direction("--plane", o.products.plane); }},
      {.name = "cell",
       .help = "The size of a pixel; for a volume, how far apart the heights are compared",
       .field = [](auto& o) { return &o.products.cell; },
       .commands = for_raster | for_volume,
       .check = [](auto& o) { require_positive("--cell", o.products.cell.value()); }},
      {.name = "colour",
       .help = "An orthoimage, in place of heights",
       .field = [](auto& o) { return &o.products.colour; },
       .commands = for_raster},
      {.name = "towards",
       .help = "Look in this direction, for an elevation: 0 1 0 looks north",
       .field = [](auto& o) { return &o.products.towards; },
       .commands = for_raster,
       .numbers = "X Y Z",
       .check = [](auto& o) { require_direction("--towards", o.products.towards); }},
      {.name = "base",
       .help = "Measure against this height",
       .field = [](auto& o) { return &o.products.base; },
       .commands = for_volume,
       .check = [](auto& o) { require_height("--base", o.products.base.value()); }},
      {.name = "against",
       .help = "Measure against this other mesh, folder of tiles or store",
       .field = [](auto& o) { return &o.products.against; },
       .commands = for_volume},
      {.name = "within",
       .help = "Measure only within the polygons of this GeoJSON file",
       .field = [](auto& o) { return &o.products.within; },
       .commands = for_volume},
      {.name = "scratch",
       .help = "The folder for temporary files; by default that of the output, or of the mesh",
       .field = [](auto& o) { return &o.products.scratch; },
       .commands = for_check | for_section | for_raster | for_volume,
       .shapes_mesh = false}};
}

}  // namespace ashlar
