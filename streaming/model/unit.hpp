// How lengths are told to the user.
#pragma once

#include <string>

#include "streaming/model/scan_set.hpp"

namespace ashlar {

class Unit {
 public:
  /// None is known.
  Unit() = default;
  /// That of the coordinate system, or metres for E57 files, which have no other.
  Unit(const ScanSet& scans, const std::string& crs);

  /// To three digits, as `12.5 mm`, or without a unit.
  [[nodiscard]] std::string operator()(double length) const;
  /// With all its digits, and in the scans' own unit, as an option takes it.
  [[nodiscard]] std::string exactly(double length) const;
  [[nodiscard]] std::string area(double area) const;

 private:
  std::string suffix_;
};

}  // namespace ashlar
