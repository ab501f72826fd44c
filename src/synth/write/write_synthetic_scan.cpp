#include "src/synth/write/write_synthetic_scan.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cstring>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/synth/ply_records.hpp"
#include "src/synth/site/write_site.hpp"
#include "src/synth/virtual_scan.hpp"

namespace ashlar {
namespace {

enum class Encoding { binary_ply, text };

constexpr std::size_t batch_points = 16'384;
constexpr std::size_t most_bytes_per_number = 32;

Encoding encoding_of(const std::filesystem::path& path) {
  const std::string extension = lower_case_extension(path);
  if (extension == ".ply") return Encoding::binary_ply;
  if (extension == ".xyz") return Encoding::text;
  throw UsageError(fmt::format("{}: cannot tell which format to write", path.string()),
                   "end the name in .ply or .xyz");
}

std::string ply_header(const SynthOptions& options, std::string_view coordinate_type) {
  return fmt::format(
      "ply\nformat binary_little_endian 1.0\nelement vertex {0}\n"
      "property {1} x\nproperty {1} y\nproperty {1} z\n{2}end_header\n",
      options.points, coordinate_type,
      options.normals ? "property float nx\nproperty float ny\nproperty float nz\n" : "");
}

/// \return the end of what was written; text ends in a blank
template <class T>
char* put(char* out, Vec3<T> vector, Encoding encoding) {
  if (encoding == Encoding::binary_ply) {
    std::memcpy(out, &vector, sizeof vector);
    return out + sizeof vector;
  }
  for (int axis = 0; axis < 3; ++axis) {
    out = std::to_chars(out, out + most_bytes_per_number - 1, vector[axis]).ptr;
    *out++ = ' ';
  }
  return out;
}

}  // namespace

void write_synthetic_scan(const SynthOptions& options, const std::filesystem::path& path) {
  if (options.shape == "site" || !options.from.empty() || !options.truth.empty()) {
    return site::write_site(options, path);
  }
  if (options.views != 0) return write_virtual_scan(options, path);
  const Encoding encoding = encoding_of(path);
  SyntheticScan scan(options);
  const bool wide = needs_double(scan.bounds());
  AtomicFile file(path);
  if (encoding == Encoding::binary_ply) file.append(ply_header(options, wide ? "double" : "float"));

  std::vector<char> buffer(batch_points * 6 * most_bytes_per_number);
  for (PointBatch batch; scan.read(batch, batch_points);) {
    char* out = buffer.data();
    for (std::size_t i = 0; i < batch.size(); ++i) {
      const Vec3d position = batch.positions[i];
      out = wide ? put(out, position, encoding) : put(out, position.as<float>(), encoding);
      if (options.normals) out = put(out, batch.normals[i], encoding);
      if (encoding == Encoding::text) out[-1] = '\n';
    }
    file.append(std::string_view(buffer.data(), out));
  }
  file.commit();
}

}  // namespace ashlar
