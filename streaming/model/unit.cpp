#include "streaming/model/unit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <boost/algorithm/string/predicate.hpp>
#include <cmath>

#include "src/base/error.hpp"
#include "src/io/read/decode/crs.hpp"

namespace ashlar {

namespace {

struct NamedUnit {
  std::string_view name, symbol;
  double metres;
};
constexpr std::array named_units{NamedUnit{"m", "m", 1}, NamedUnit{"cm", "cm", 0.01},
                                 NamedUnit{"mm", "mm", 0.001}, NamedUnit{"ft", "ft", 0.3048},
                                 NamedUnit{"us-ft", "ft", 1200.0 / 3937}};
/// The two feet differ by twice as much.
constexpr double same_unit = 1e-6;

}  // namespace

Unit::Unit(const ScanSet& scans, const std::string& crs, const std::string& named) {
  const auto is_e57 = [](const ScanFile& file) {
    return boost::iends_with(file.source.path.string(), ".e57");
  };
  // Other programs write E57 in the unit that they were given, whatever the standard says.
  const bool declared =
      !crs.empty() || (named.empty() && !scans.empty() && std::ranges::all_of(scans, is_e57));
  if (declared) metres_ = metres_per_unit(crs);
  for (const NamedUnit& unit : named_units) {
    const bool same = declared && std::abs(metres_.x / unit.metres - 1) < same_unit;
    if (unit.name == named && declared && !same) {
      throw UsageError(
          fmt::format("the scans' coordinate system has a unit of {:g} m, which is not --unit {}",
                      metres_.x, named),
          "leave out --unit");
    }
    if (unit.name == named && !declared) metres_ = Vec3d::all(unit.metres);
    if (same || unit.name == named) symbol_ = unit.symbol;
  }
}

std::string Unit::operator()(double length) const {
  if (symbol_ == "m" && length < 0.9995) return fmt::format("{:.3g} mm", 1000 * length);
  return fmt::format("{:.3g}{}{}", length, symbol_.empty() ? "" : " ", symbol_);
}

std::string Unit::exactly(double length) const {
  return fmt::format("{:g}{}{}", length, symbol_.empty() ? "" : " ", symbol_);
}

std::string Unit::area(double area) const {
  return fmt::format("{:.3g}{}{}", area, symbol_.empty() ? "" : " sq ", symbol_);
}

}  // namespace ashlar
