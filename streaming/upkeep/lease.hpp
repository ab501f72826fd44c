// Who is at work in a store, without file locks, which cluster file systems often lack.
//
// A process writes a lease of its own and then reads the others'. If one of them is alive and may
// not run alongside, it withdraws and waits. A lease is dead if its process is gone, which can be
// seen on the same machine, or if its heartbeat has lapsed. A worker's dies of that even there, and
// has none while the worker hangs, since the others can do its work.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "storage/store.hpp"
#include "streaming/engine/crew.hpp"
#include "streaming/engine/monitor.hpp"
#include "streaming/upkeep/heartbeat.hpp"

namespace ashlar {

struct LeaseHolder {
  std::string host;
  int pid = 0;
  bool worker = false;
};

/// It watches for some seconds if another machine's lease looks old.
[[nodiscard]] std::vector<LeaseHolder> live_leases(const Store& store, const Pulse& pulse = {});
[[nodiscard]] std::string host_name();

class Lease : public Roster {
 public:
  enum class Kind {
    creating,   ///< Alone, and makes the store if there is none.
    exclusive,  ///< Alone.
    worker,     ///< Alongside other workers.
  };

  /// Waits for its turn. \throws Stopped; whatever opening the store throws
  Lease(const std::filesystem::path& store, Kind kind, Monitor& monitor, Pulse pulse = {});
  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease() override;

  [[nodiscard]] const Store& store() const { return store_; }

  [[nodiscard]] const std::string& own_name() const override { return name_; }
  [[nodiscard]] std::vector<std::string> workers() const override;
  [[nodiscard]] bool alive(const std::string& name) const override;

 private:
  void release() const noexcept;

  Store store_;
  std::string name_;
  Pulse pulse_;
  std::optional<Heartbeat> heartbeat_;
};

}  // namespace ashlar
