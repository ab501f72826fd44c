#include "src/io/read/simple/off_points.hpp"

#include <algorithm>
#include <cassert>

#include "src/io/read/simple/off_file.hpp"

namespace ashlar {
namespace {

class OffPoints final : public PointDecoder {
 public:
  explicit OffPoints(const std::filesystem::path& path)
      : file_(path), columns_(file_.columns()), left_(file_.vertex_count()) {}

  void decode(PointBatch& batch, std::size_t most) override {
    for (; left_ > 0 && batch.size() < most; --left_) columns_.append(file_.read_vertex(), batch);
    if (left_ == 0) file_.finish();
  }

 private:
  OffFile file_;
  PointColumns columns_;
  std::uint64_t left_;
};

}  // namespace

std::size_t count_off_slices(const std::filesystem::path& path) {
  const OffFile checked(path);
  return 1;
}

std::uint64_t estimate_off_points(const std::filesystem::path& path) {
  constexpr std::string_view shortest_vertex = "0 0 0\n";
  return std::min(OffFile(path).vertex_count(), most_content_bytes(path) / shortest_vertex.size());
}

std::unique_ptr<PointDecoder> open_off_points(const std::filesystem::path& path,
                                              [[maybe_unused]] Slice slice) {
  assert(slice.count == 1);
  return std::make_unique<OffPoints>(path);
}

}  // namespace ashlar
