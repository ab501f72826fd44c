#include "streaming/model/option.hpp"

#include <algorithm>

namespace ashlar {
namespace {

template <class T>
bool same_value(const T& a, const T& b) {
  return a == b;
}

bool same_value(const std::optional<Bounds>& a, const std::optional<Bounds>& b) {
  return a && b ? a->low == b->low && a->high == b->high : !a && !b;
}

}  // namespace

std::string Option::identifier() const {
  std::string text(name);
  std::ranges::replace(text, '-', '_');
  return text;
}

OptionField Option::field_in(ReconstructOptions& options) const {
  if (field) return field(options);
  OptionValue& value =
      options.of_methods.try_emplace(std::string(name), method_default).first->second;
  return std::visit([](auto& held) { return OptionField(&held); }, value);
}

OptionValue Option::value_in(const ReconstructOptions& options) const {
  if (!field) {
    const auto found = options.of_methods.find(name);
    return found == options.of_methods.end() ? method_default : found->second;
  }
  // `field` only takes a member's address, and nothing is written through it here.
  return std::visit([]<class T>(T* held) { return OptionValue(std::in_place_type<T>, *held); },
                    field(const_cast<ReconstructOptions&>(options)));
}

bool Option::given_in(const ReconstructOptions& options) const {
  const OptionValue by_default = value_in({});
  return std::visit(
      [&]<class T>(const T& value) { return !same_value(value, std::get<T>(by_default)); },
      value_in(options));
}

std::string list_alternatives(const std::vector<std::string_view>& words) {
  std::string text;
  for (std::size_t i = 0; i < words.size(); ++i)
    text.append(i == 0 ? "" : i + 1 < words.size() ? ", " : " or ").append(words[i]);
  return text;
}

}  // namespace ashlar
