// Feeds bytes to the readers as a file whose extension is the end of this program's name. A reader
// may refuse them with an Error; whatever it delivers must keep the promises of PointBatch.
#include <algorithm>
#include <cstdlib>
#include <string>

#include "src/base/error.hpp"
#include "src/base/file.hpp"
#include "src/io/read/conf_set.hpp"
#include "src/io/read/manifest.hpp"
#include "src/io/read/mesh_reader.hpp"
#include "src/io/read/scan_reader.hpp"
#include "tests/support/e57_samples.hpp"

namespace {

using namespace ashlar;

std::filesystem::path input;

void require(bool promise) {
  if (!promise) std::abort();
}

void read_points(const ScanSource& source) {
  const std::size_t slices = count_slices(source);
  require(slices > 0);
  (void)estimate_points(source);
  const std::unique_ptr<ScanReader> reader = open_slice(source, slices - 1);
  PointBatch batch;
  // A few bytes can rightly stand for millions of points, and more of them show nothing new.
  for (int batches = 0; batches < 50 && reader->read(batch, 300); ++batches) {
    require(batch.size() > 0 && batch.size() <= 300);
    require(std::all_of(batch.positions.begin(), batch.positions.end(), is_finite));
    for (const std::size_t size :
         {batch.normals.size(), batch.sights.size(), batch.colours.size(), batch.cells.size()}) {
      require(size == 0 || size == batch.size());
    }
  }
  (void)reader->range_maps();
  (void)read_crs(source);
}

template <class Read>
void attempt(Read read) {
  try {
    read();
  } catch (const InputError&) {
    // The right answer to most of what a fuzzer makes.
  }
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** argv) {
  const std::string program = (*argv)[0];
  input = std::filesystem::absolute("input." + program.substr(program.rfind('_') + 1));
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::filesystem::path kind = input.extension();
  std::string bytes(data, data + size);
  // Otherwise nearly every change would end at a page's checksum.
  if (kind == ".e57") testing::seal_e57_pages(bytes);
  File file = File::open_to_write(input);
  file.write_at(0, std::as_bytes(std::span(bytes)));
  file.resize(size);
  if (kind == ".conf") {
    attempt([] { (void)read_conf_set(input); });
  } else if (kind == ".json") {
    attempt([] { (void)read_manifest(input); });
  } else {
    ScanSource source{input};
    if (kind == ".png") source.camera = DepthCamera{{525, 525, 3.5, 2.5}, 1000};
    attempt([&] { read_points(source); });
  }
  if (kind == ".ply" || kind == ".off" || kind == ".obj" || kind == ".stl") {
    attempt([] {
      read_mesh(
          input, [](Vec3d) {}, [](const Triangle&) {});
    });
  }
  return 0;
}
