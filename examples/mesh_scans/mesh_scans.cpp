// Usage: mesh_scans SCANS FOLDER. Makes a mesh and 3D Tiles in the folder. Ctrl-C stops it, and the
// same command goes on from there.
#include <ashlar/ashlar.hpp>
#include <atomic>
#include <csignal>
#include <iostream>

namespace {
std::atomic<bool> interrupted = false;
}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: mesh_scans SCANS FOLDER\n";
    return 2;
  }
  (void)std::signal(SIGINT, [](int) { interrupted = true; });
  try {
    const std::filesystem::path folder = argv[2];
    ashlar::Options options;
    options.memory_bytes = 512 << 20;
    options.cancelled = [] { return interrupted.load(); };
    options.on_message = [](std::string_view text, bool) { std::cerr << text << '\n'; };
    options.on_progress = [](std::string_view stage, std::size_t done, std::size_t total) {
      if (done == total) std::cerr << stage << " done\n";
    };

    ashlar::ingest({argv[1]}, folder / "store", options);
    const ashlar::Result result =
        ashlar::reconstruct({folder / "store"}, folder / "mesh.ply", options);
    options.tiles = "3dtiles";
    ashlar::export_mesh(folder / "store", folder / "tiles", options);
    std::cout << result.method << ": " << result.faces << " faces, "
              << (result.watertight ? "closed" : "open") << '\n';
  } catch (const ashlar::Failure& failure) {
    std::cerr << failure.what() << '\n';
    return failure.status();
  }
}
