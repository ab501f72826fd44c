// What a method says about itself.
#pragma once

#include <string_view>
#include <vector>

namespace ashlar {

class Engine;
struct MethodInput;
struct MethodResult;
struct Option;

struct Method {
  std::string_view name;
  MethodResult (*run)(Engine&, const MethodInput&);
  bool closed;                  ///< Whether it promises a watertight mesh.
  std::string_view suits = {};  ///< For the help: what it is for, as a plural.
  /// Whether it works within `--bounds` itself, so that its mesh is not to be cut to them.
  bool applies_bounds = false;
  std::vector<const Option*> options = {};  ///< Those that are its alone.
  std::string_view form = {};               ///< If the name stands for several.
  /// A stage whose results other scans may take over, so that they outlast the points.
  std::string_view shared_stage = {};
  /// Whether it reads the points only through `StoredPoints::all`, apart from a sample.
  bool takes_images = false;
};

/// Those that `streaming/options/methods.cpp` lists.
[[nodiscard]] const std::vector<Method>& all_methods();

/// \throws UsageError if there is none of this name
[[nodiscard]] const Method& find_method(std::string_view name);

}  // namespace ashlar
