#include "streaming/upkeep/lease.hpp"

#include <gtest/gtest.h>

#include "src/base/stopwatch.hpp"
#include "tests/support/files.hpp"

namespace ashlar {
namespace {

constexpr Pulse quick_pulse{.period = 0.1, .longest_hang = 0.5, .longest_silence = 1.5};

void sleep_seconds(double seconds) {
  std::this_thread::sleep_for(std::chrono::duration<double>(seconds));
}

TEST(Leases, AWorkerThatHangsIsTakenForDeadButOneThatWorksIsNot) {
  const testing::TempFolder folder;
  const Store store = Store::open_or_create(folder / "store");
  Monitor silent;
  const Lease worker(store.path(), Lease::Kind::worker, silent, quick_pulse);
  const auto judged_alive = [&](const std::string& name) {
    return Lease(store.path(), Lease::Kind::worker, silent, quick_pulse).alive(name);
  };
  for (const Stopwatch working; working.seconds() < 2.5; sleep_seconds(0.02))
    ASSERT_TRUE(judged_alive(worker.own_name()));
  const std::filesystem::path note = store.note_path(worker.own_name());
  sleep_seconds(3);
  const auto touched = std::filesystem::last_write_time(note);
  EXPECT_GT(std::filesystem::file_time_type::clock::now() - touched,
            std::chrono::milliseconds(1500));
  // Judging is work of the same process, and would revive it. So a copy is judged.
  const std::string copy = "lease-worker-0123456789abcdef";
  std::filesystem::copy_file(note, store.note_path(copy));
  EXPECT_TRUE(judged_alive(copy));
  std::filesystem::last_write_time(store.note_path(copy), touched);
  EXPECT_FALSE(judged_alive(copy));
}

TEST(Leases, AnotherMachinesClockDecidesNothing) {
  const testing::TempFolder folder;
  const Store store = Store::open_or_create(folder / "store");
  Monitor silent;
  const Lease own(store.path(), Lease::Kind::worker, silent, quick_pulse);
  for (const int hours : {-1, 1}) {
    const std::string other = "lease-worker-0123456789abcde" + std::to_string(1 + hours);
    store.write_note(other, R"({"host": "node7", "pid": 1, "worker": true, "space": "elsewhere"})");
    for (const Stopwatch beating; beating.seconds() < 1; sleep_seconds(0.05)) {
      std::filesystem::last_write_time(
          store.note_path(other),
          std::filesystem::file_time_type::clock::now() + std::chrono::hours(hours));
      ASSERT_TRUE(own.alive(other));
    }
    const Stopwatch silence;
    while (own.alive(other) && silence.seconds() < 60) sleep_seconds(0.05);
    EXPECT_LT(silence.seconds(), 60);
  }
}

}  // namespace
}  // namespace ashlar
