// The accuracy sheet: one HTML page that needs no other file, and prints on A4.
#pragma once

#include "src/products/deviation_pictures.hpp"
#include "streaming/model/json.hpp"
#include "streaming/model/unit.hpp"

namespace ashlar {

/// What a sheet says besides what it measures.
struct SheetFacts {
  std::filesystem::path mesh;
  std::string crs;
  Unit unit;
  Json provenance;
  Json findings;  ///< Of the run that made the mesh; null if they are not known.
};

struct Sheet {
  SheetFacts facts;
  const Extent& mesh;
  const Deviations& deviations;
  const ProbeSource& points;
  std::vector<DeviationPicture> pictures;
};

void write_sheet(const std::filesystem::path& path, const Sheet& sheet);

}  // namespace ashlar
