#include "streaming/model/option_text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <set>

#include "src/base/byte_size.hpp"

namespace ashlar {
namespace {

/// Reads one text as whichever type is asked for.
class ValueReader {
 public:
  ValueReader(const Option& option, const std::string& text) : option_(option), text_(text) {}

  void operator()(std::string* value) const { *value = text_; }
  void operator()(std::filesystem::path* value) const { *value = text_; }
  void operator()(int* value) const { *value = one<int>("give an integer"); }
  void operator()(double* value) const { *value = one<double>("give a number"); }
  void operator()(std::optional<int>* value) const { (*this)(&value->emplace()); }
  void operator()(std::optional<double>* value) const { (*this)(&value->emplace()); }

  void operator()(bool* value) const {
    if (text_ != "true" && text_ != "false") refuse("give true or false");
    *value = text_ == "true";
  }

  void operator()(std::uint64_t* value) const {
    const std::optional<std::uint64_t> bytes = parse_bytes(text_);
    if (!bytes) refuse("give a size such as 512M or 2G");
    *value = *bytes;
  }

  void operator()(std::optional<std::uint64_t>* value) const {
    *value = one<std::uint64_t>("give a positive integer");
  }

  void operator()(std::optional<Bounds>* value) const {
    const char* remedy = "give the least X Y Z, then the greatest";
    const std::vector<double> v = numbers<double>(remedy);
    if (v.size() != 6) refuse(remedy);
    *value = Bounds{{v[0], v[1], v[2]}, {v[3], v[4], v[5]}};
  }

  void operator()(std::vector<Vec3d>* value) const {
    const char* remedy = "give X Y Z of each point";
    const std::vector<double> v = numbers<double>(remedy);
    if (v.size() % 3 != 0) refuse(remedy);
    value->clear();
    for (std::size_t i = 0; i < v.size(); i += 3) value->push_back({v[i], v[i + 1], v[i + 2]});
  }

  void operator()(std::vector<double>* value) const {
    const std::string_view names = option_.numbers;
    const std::string remedy = fmt::format("give {}", names.empty() ? "numbers" : names);
    *value = numbers<double>(remedy);
    if (!names.empty() && std::ssize(*value) != std::ranges::count(names, ' ') + 1) refuse(remedy);
  }

  void operator()(std::vector<std::uint8_t>* value) const {
    const auto listed = numbers<std::uint8_t>("give integers from 0 to 255");
    const std::set<std::uint8_t> sorted(listed.begin(), listed.end());
    value->assign(sorted.begin(), sorted.end());
  }

 private:
  [[noreturn]] void refuse(std::string_view remedy) const {
    throw UsageError(fmt::format("{} cannot be '{}'", option_.identifier(), text_), remedy);
  }

  template <class T>
  std::vector<T> numbers(std::string_view remedy) const {
    constexpr const char* separators = ", \t\n";
    std::vector<T> values;
    for (std::size_t at = text_.find_first_not_of(separators); at != std::string::npos;) {
      const std::size_t end = std::min(text_.size(), text_.find_first_of(separators, at));
      T value{};
      const auto [stop, error] = std::from_chars(text_.data() + at, text_.data() + end, value);
      if (error != std::errc() || stop != text_.data() + end) refuse(remedy);
      if (const auto& range = option_.range;
          range && !(double(value) >= range->first && double(value) <= range->second))
        refuse(fmt::format("give {} to {}", range->first, range->second));
      values.push_back(value);
      at = text_.find_first_not_of(separators, end);
    }
    return values;
  }

  template <class T>
  T one(std::string_view remedy) const {
    const std::vector<T> values = numbers<T>(remedy);
    if (values.size() != 1) refuse(remedy);
    return values[0];
  }

  const Option& option_;
  const std::string& text_;
};

struct TypeName {
  const char* operator()(bool*) const { return "switch"; }
  const char* operator()(int*) const { return "integer"; }
  const char* operator()(double*) const { return "number"; }
  const char* operator()(std::uint64_t*) const { return "size"; }
  const char* operator()(std::optional<int>*) const { return "integer"; }
  const char* operator()(std::optional<double>*) const { return "number"; }
  const char* operator()(std::optional<std::uint64_t>*) const { return "integer"; }
  const char* operator()(std::string*) const { return "text"; }
  const char* operator()(std::filesystem::path*) const { return "path"; }
  const char* operator()(std::optional<Bounds>*) const { return "box"; }
  const char* operator()(std::vector<double>*) const { return "numbers"; }
  const char* operator()(std::vector<Vec3d>*) const { return "points"; }
  const char* operator()(std::vector<std::uint8_t>*) const { return "integers"; }
};

}  // namespace

std::string_view type_name_of(const Option& option) {
  ReconstructOptions options;
  return std::visit(TypeName(), option.field_in(options));
}

void set_from_text(const Option& option, const std::string& text, ReconstructOptions& options) {
  std::visit(ValueReader(option, text), option.field_in(options));
}

}  // namespace ashlar
