#include <gtest/gtest.h>

#include <ashlar/ashlar.hpp>
#include <atomic>

#include "src/synth/write/write_synthetic_scan.hpp"
#include "tests/support/files.hpp"

namespace ashlar {
namespace {

Failure::Status status_of(const std::function<void()>& call) {
  try {
    call();
  } catch (const Failure& failure) {
    return failure.status();
  }
  return Failure::other;
}

TEST(Library, ACancelledCallResumesAndFailuresHaveTheirStatus) {
  const testing::TempFolder folder;
  write_synthetic_scan({.points = 20'000, .noise = 0.004}, folder / "scan.ply");
  std::atomic<bool> stop = false;
  Options options{.store = folder / "store", .memory_bytes = 4ULL << 30U};
  options.on_progress = [&](std::string_view stage, std::size_t, std::size_t) {
    stop = stop || stage == "cut";
  };
  options.cancelled = [&] { return stop.load(); };
  const auto run = [&] { return reconstruct({folder / "scan.ply"}, folder / "mesh.ply", options); };
  EXPECT_EQ(status_of(run), Failure::stopped);
  EXPECT_FALSE(std::filesystem::exists(folder / "mesh.ply"));

  options.cancelled = nullptr;
  const Result result = run();
  EXPECT_EQ(result.genus, 1);
  EXPECT_EQ(result.json.find("\"tasks_reused\": 0,"), std::string::npos);
  options.method = "magic";
  EXPECT_EQ(status_of(run), Failure::usage);
  EXPECT_EQ(status_of([&] { ingest({folder / "none.ply"}, folder / "other"); }),
            Failure::bad_input);
}

TEST(Library, OptionsAreSetByName) {
  const testing::TempFolder folder;
  write_synthetic_scan({.points = 20'000, .noise = 0.004}, folder / "scan.ply");
  Options options{.voxel = 0.5, .memory_bytes = 4ULL << 30U};
  const auto run = [&] { return reconstruct({folder / "scan.ply"}, folder / "mesh.ply", options); };
  options.named = {{"voxel", "0.08"}, {"method", "crust"}, {"bounds", "-2 -2 0, 2 2 2"}};
  const Result result = run();
  EXPECT_EQ(result.voxel, 0.08);
  EXPECT_FALSE(result.watertight);
  // What `reconstruct` alone takes is no concern of `ingest`.
  options.named = {{"votes", "99"}};
  EXPECT_EQ(ingest({folder / "scan.ply"}, folder / "store", options), 20'000);
  EXPECT_EQ(status_of(run), Failure::usage);
  options.named = {{"voxle", "1"}};
  EXPECT_EQ(status_of(run), Failure::usage);
}

}  // namespace
}  // namespace ashlar
