#include "streaming/view/spooled_vertices.hpp"

#include <algorithm>

#include "src/base/error.hpp"
#include "src/io/read/mesh_reader.hpp"
#include "src/io/read/stream/byte_source.hpp"

namespace ashlar {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t block_vertices = 1024;

}  // namespace

PointFields fields_of_mesh(const fs::path& mesh) {
  PointFields fields = format_extension(mesh) == ".ply" ? list_fields({mesh}) : PointFields();
  // An export has `distance` and `filled` besides the fields of its points.
  fields.resize(std::min(fields.size(), most_point_fields + 2));
  return fields;
}

SpooledVertices::SpooledVertices(const fs::path& mesh, const PointFields& fields)
    : file_(File::scratch(fs::temp_directory_path())),
      values_(File::scratch(fs::temp_directory_path())),
      field_count_(fields.size()) {
  // Only the reader of scans knows colours, and only these formats give it each vertex once.
  const std::string format = format_extension(mesh);
  ScanSource source{mesh};
  source.options.fields = fields;
  const auto scan = format == ".ply" || format == ".obj" ? open_scan(source) : nullptr;
  PointBatch batch;
  std::vector<Vertex> block;
  const auto add = [&](Vec3d position) {
    if (!is_finite(position))
      throw InputError(mesh, "a vertex is not finite", "write the mesh again");
    if (block.empty() && scan) scan->read(batch, block_vertices);
    const bool coloured = block.size() < batch.colours.size();
    block.push_back({position, coloured ? batch.colours[block.size()] : Colour{}});
    if (block.size() == block_vertices) flush(block, batch);
  };
  read_mesh(mesh, add, [](const Triangle&) {});
  flush(block, batch);
}

void SpooledVertices::flush(std::vector<Vertex>& block, const PointBatch& batch) {
  std::vector<double> values(block.size() * field_count_, no_value);
  for (std::size_t k = 0; k < batch.fields.size(); ++k) {
    for (std::size_t i = 0; i < std::min(block.size(), batch.fields[k].size()); ++i)
      values[i * field_count_ + k] = batch.fields[k][i];
  }
  file_.write_at(count_ * sizeof(Vertex), std::as_bytes(std::span(block)));
  values_.write_at(count_ * field_count_ * sizeof(double), std::as_bytes(std::span(values)));
  count_ += block.size();
  tally_.add(batch.colours);
  block.clear();
}

TileMesh SpooledVertices::mesh_of(std::vector<Face> faces) const {
  std::vector<std::uint32_t> numbers(faces.front().begin(), faces.front().end());
  for (const Face& face : faces) numbers.insert(numbers.end(), face.begin(), face.end());
  std::ranges::sort(numbers);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  TileMesh mesh;
  std::vector<Vertex> block;
  std::vector<double> values;
  for (std::uint64_t first = 0; const std::uint32_t number : numbers) {
    if (number >= first + block.size()) {
      first = number;
      block.resize(std::min<std::uint64_t>(block_vertices, count_ - first));
      values.resize(block.size() * field_count_);
      file_.read_at(first * sizeof(Vertex), std::as_writable_bytes(std::span(block)));
      values_.read_at(first * field_count_ * sizeof(double),
                      std::as_writable_bytes(std::span(values)));
    }
    const Colour colour = settled(block[number - first].colour, tally_.range());
    mesh.vertices.push_back(
        {block[number - first].position, 0, {{}, 0, {colour[0], colour[1], colour[2]}}});
    std::ranges::copy(std::span(values).subspan((number - first) * field_count_, field_count_),
                      std::back_inserter(mesh.values));
  }
  for (Face& face : faces) {
    for (std::uint32_t& corner : face)
      corner = std::ranges::lower_bound(numbers, corner) - numbers.begin();
  }
  mesh.faces = std::move(faces);
  return mesh;
}

}  // namespace ashlar
