#include "streaming/model/unit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/algorithm/string/predicate.hpp>
#include <cmath>

#include "src/io/read/decode/crs.hpp"

namespace ashlar {

Unit::Unit(const ScanSet& scans, const std::string& crs) {
  const auto is_e57 = [](const ScanFile& file) {
    return boost::iends_with(file.source.path.string(), ".e57");
  };
  if (crs.empty() && (scans.empty() || !std::ranges::all_of(scans, is_e57))) return;
  // The survey foot differs from the international one in its sixth digit.
  constexpr double foot = 0.3048;
  const double metres = metres_per_unit(crs).x;
  suffix_ = metres == 1 ? " m" : std::abs(metres - foot) < 1e-5 ? " ft" : "";
}

std::string Unit::operator()(double length) const {
  const bool millimetres = suffix_ == " m" && length < 0.9995;
  return fmt::format("{:.3g}{}", millimetres ? 1000 * length : length,
                     millimetres ? " mm" : suffix_);
}

std::string Unit::exactly(double length) const { return fmt::format("{:g}{}", length, suffix_); }

std::string Unit::area(double area) const {
  return fmt::format("{:.3g}{}{}", area, suffix_.empty() ? "" : " sq", suffix_);
}

}  // namespace ashlar
