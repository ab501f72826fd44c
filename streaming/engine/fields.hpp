#pragma once

#include <string_view>
#include <tuple>

namespace ashlar {

/// Lists the members of a struct of totals, or of a record's arrays, so that they can be stored.
/// Totals are stored under these names, and arrays in this order.
#define ASHLAR_FIELDS(...)                                      \
  static constexpr std::string_view field_names = #__VA_ARGS__; \
  [[nodiscard]] auto fields() { return std::tie(__VA_ARGS__); } \
  [[nodiscard]] auto fields() const { return std::tie(__VA_ARGS__); }

template <class T>
concept HasFields = requires {
  T::field_names;
};

/// Calls `visit(name, member)`.
template <class Struct, class Visit>
void for_each_field(Struct& object, Visit visit) {
  if constexpr (HasFields<Struct>) {
    std::string_view names = Struct::field_names;
    const auto next_name = [&] {
      names.remove_prefix(names.find_first_not_of(", "));
      const std::string_view name = names.substr(0, names.find(','));
      names.remove_prefix(name.size());
      return name;
    };
    std::apply([&](auto&... member) { (visit(next_name(), member), ...); }, object.fields());
  }
}

}  // namespace ashlar
