// The types that an option can have.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "src/geometry/vec3.hpp"

namespace ashlar {

template <class... T>
struct OptionTypeList {
  using Value = std::variant<T...>;
  using Field = std::variant<T*...>;
};

/// A plain `std::uint64_t` is a number of bytes, and is written as `512M`.
using OptionTypes = OptionTypeList<bool, int, double, std::uint64_t, std::optional<int>,
                                   std::optional<double>, std::optional<std::uint64_t>, std::string,
                                   std::filesystem::path, std::optional<Bounds>, std::vector<Vec3d>,
                                   std::vector<std::uint8_t>, std::vector<double>>;

using OptionValue = OptionTypes::Value;
/// Where a value is kept.
using OptionField = OptionTypes::Field;

}  // namespace ashlar
