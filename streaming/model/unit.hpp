// How lengths are told to the user.
#pragma once

#include <string>

#include "src/geometry/vec3.hpp"
#include "streaming/model/scan_set.hpp"

namespace ashlar {

class Unit {
 public:
  /// None is known.
  Unit() = default;
  /// That of the coordinate system, or metres for E57 files, which have no other.
  /// \param named by the user, or empty \throws UsageError if the scans declare another
  Unit(const ScanSet& scans, const std::string& crs, const std::string& named = {});

  /// In one of it, along each axis; 1 if it is not known.
  [[nodiscard]] Vec3d metres() const { return metres_; }
  /// Such as `m`; empty if it is not known.
  [[nodiscard]] const std::string& symbol() const { return symbol_; }

  /// To three digits, as `12.5 mm`, or without a unit.
  [[nodiscard]] std::string operator()(double length) const;
  /// With all its digits, and in the scans' own unit, as an option takes it.
  [[nodiscard]] std::string exactly(double length) const;
  [[nodiscard]] std::string area(double area) const;

 private:
  Vec3d metres_ = Vec3d::all(1);
  std::string symbol_;
};

}  // namespace ashlar
