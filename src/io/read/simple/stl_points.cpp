#include "src/io/read/simple/stl_points.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "src/io/read/decode/point_columns.hpp"
#include "src/io/read/decode/scalar.hpp"
#include "src/io/read/stream/text_fields.hpp"

namespace ashlar {
namespace {

constexpr std::size_t stl_header_bytes = 84;
constexpr std::size_t facet_bytes = 50;
constexpr std::string_view copy_again = "copy or export the file again";

class BinaryStl final : public PointDecoder {
 public:
  explicit BinaryStl(InputStream input) : input_(std::move(input)) {
    const std::string_view header = input_.peek(stl_header_bytes);
    if (header.size() < stl_header_bytes)
      input_.fail_at_byte("file ends inside its header", copy_again);
    facets_ = load_scalar<std::uint32_t>(header.data() + 80, std::endian::little);
    input_.consume(stl_header_bytes);
    if (input_.size() && (*input_.size() - stl_header_bytes) / facet_bytes < facets_) {
      fail_truncated(input_.skip(*input_.size()) / facet_bytes);
    }
  }

  void decode(PointBatch& batch, std::size_t most) override {
    for (; next_ < points() && batch.size() < most; ++next_) {
      const std::string_view facet = input_.peek(facet_bytes);
      if (facet.size() < facet_bytes) fail_truncated(next_ / 3);
      const char* const corner = facet.data() + 12 * (1 + next_ % 3);
      Vec3d point;
      for (int i = 0; i < 3; ++i)
        point[i] = load_scalar<float>(corner + 4 * i, std::endian::little);
      batch.positions.push_back(point);
      if (next_ % 3 == 2) input_.consume(facet_bytes);
    }
    // Padding is harmless, but whole facets mean that the count is wrong.
    if (next_ < points()) return;
    const std::uint64_t surplus = input_.skip(std::numeric_limits<std::uint64_t>::max());
    if (surplus > 0 && surplus % facet_bytes == 0) {
      input_.fail_at_byte("the file holds more facets than its header declares", copy_again);
    }
  }

  [[nodiscard]] std::uint64_t points() const { return 3 * facets_; }

 private:
  [[noreturn]] void fail_truncated(std::uint64_t facet) const {
    input_.fail_at_byte(fmt::format("file ends inside facet {} of {}", facet + 1, facets_),
                        copy_again);
  }

  InputStream input_;
  std::uint64_t facets_ = 0;
  std::uint64_t next_ = 0;
};

class TextStl final : public PointDecoder {
 public:
  explicit TextStl(InputStream input) : input_(std::move(input)) {}

  void decode(PointBatch& batch, std::size_t most) override {
    while (batch.size() < most) {
      if (!read_fields(input_, fields_)) {
        if (!ended_) input_.fail_at_line("file ends before `endsolid`", copy_again);
        return;
      }
      const std::string word = lower_case(fields_[0]);
      if (word == "vertex") {
        if (fields_.size() != 4) input_.fail_at_line("expected `vertex X Y Z`", copy_again);
        Vec3d point;
        for (int i = 0; i < 3; ++i) point[i] = require_number(input_, fields_[i + 1]);
        batch.positions.push_back(point);
      } else if (word.starts_with("endsolid") ||
                 (word == "end" && fields_.size() > 1 && lower_case(fields_[1]) == "solid")) {
        ended_ = true;
        continue;
      } else if (!word.starts_with("solid") && word != "facet" && word != "outer" &&
                 word != "endloop" && word != "endfacet" && word != "end" && word != "color") {
        input_.fail_at_line(fmt::format("unknown keyword {}", excerpt(fields_[0])), copy_again);
      }
      ended_ = false;
    }
  }

  [[nodiscard]] std::uint64_t offset() const { return input_.offset(); }

 private:
  InputStream input_;
  Fields fields_;
  bool ended_ = false;
};

bool is_text(InputStream& input) { return looks_like_stl(input.peek(4096).substr(0, 4096)); }

std::unique_ptr<PointDecoder> open_stl(const ScanSource& source, Slice) {
  InputStream input(source.path);
  if (is_text(input)) return std::make_unique<TextStl>(std::move(input));
  return std::make_unique<BinaryStl>(std::move(input));
}

std::size_t count_stl_slices(const ScanSource& source) {
  open_stl(source, {});
  return 1;
}

std::uint64_t estimate_stl_points(const ScanSource& source) {
  InputStream input(source.path);
  if (!is_text(input)) {
    return std::min(BinaryStl(std::move(input)).points(),
                    most_content_bytes(source.path) / facet_bytes * 3);
  }
  TextStl text(std::move(input));
  PointBatch head;
  text.decode(head, head_points);
  if (head.size() < head_points) return head.size();
  const std::uint64_t bytes = std::max(estimate_content_bytes(source.path), text.offset());
  return std::uint64_t(double(head_points) / double(text.offset()) * double(bytes));
}

}  // namespace

const ScanFormat stl_format{count_stl_slices, estimate_stl_points, open_stl};

bool looks_like_stl(std::string_view head) {
  if (head.starts_with("\xef\xbb\xbf")) head.remove_prefix(3);
  head.remove_prefix(std::min(head.find_first_not_of(" \t\r\n"), head.size()));
  // Binary headers often begin with `solid` too, but counts and facets hold zero bytes.
  const std::string text = lower_case(head);
  return text.starts_with("solid") && text.find('\0') == std::string::npos &&
         (text.find("facet") != std::string::npos || text.find("endsolid") != std::string::npos);
}

}  // namespace ashlar
