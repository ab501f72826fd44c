#include "streaming/engine/allocation.hpp"

#include <fmt/core.h>
#include <omp.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <sstream>
#include <string_view>
#include <vector>

#include "streaming/engine/cgroup.hpp"
#include "streaming/engine/resources.hpp"

namespace ashlar {
namespace {

// The rest is for the page cache, the kernel and the job's shell, which count against a limit too.
constexpr int resident_percent = 80;
// Libraries, thread stacks and the allocator's arenas take far more addresses than memory.
constexpr int address_space_percent = 50;

struct Limit {
  std::optional<std::uint64_t> value;
  std::string name;
  int usable_percent = resident_percent;  ///< Of a limit on memory.
};

Limit variable(const Host& host, std::string_view name) {
  const auto found = host.environment.find(name);
  return {found == host.environment.end() ? std::nullopt : parse_limit(found->second),
          std::string(name)};
}

Limit times(Limit limit, std::uint64_t factor) {
  std::uint64_t product = 0;
  const bool fits = limit.value && !__builtin_mul_overflow(*limit.value, factor, &product);
  limit.value = fits ? std::optional(product) : std::nullopt;
  return limit;
}

/// Of a list such as `4(x3),2`, which has a count for each node.
std::optional<std::uint64_t> count_for_node(const std::string& list, std::uint64_t node) {
  std::istringstream items(list);
  for (std::string item; std::getline(items, item, ',');) {
    const std::size_t mark = item.find("(x");
    const std::uint64_t nodes =
        mark == std::string::npos ? 1 : std::strtoull(&item[mark + 2], nullptr, 10);
    if (node < nodes) return parse_limit(item.substr(0, mark));
    node -= nodes;
  }
  return std::nullopt;
}

/// How many tasks `mpirun` or `srun` has started on this node. A batch script is alone, whatever
/// tasks its job has asked for.
std::uint64_t tasks_on_node(const Host& host) {
  for (const char* name : {"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS",
                           "MV2_COMM_WORLD_LOCAL_SIZE", "PALS_LOCAL_SIZE"}) {
    if (const Limit tasks = variable(host, name); tasks.value) return *tasks.value;
  }
  const auto list = host.environment.find("SLURM_STEP_TASKS_PER_NODE");
  if (list == host.environment.end()) return 1;
  return count_for_node(list->second, variable(host, "SLURM_NODEID").value.value_or(0)).value_or(1);
}

/// One task's part of what the node's tasks have together.
Limit shared(Limit limit, const Host& host) {
  const std::uint64_t tasks = tasks_on_node(host);
  if (!limit.value || tasks == 1) return limit;
  return {std::max<std::uint64_t>(*limit.value / tasks, 1),
          fmt::format("{}, shared by {} tasks", limit.name, tasks), limit.usable_percent};
}

Limit slurm_cpus(const Host& host) {
  Limit per_task = variable(host, "SLURM_CPUS_PER_TASK");
  Limit of_node = shared(variable(host, "SLURM_CPUS_ON_NODE"), host);
  // `mpirun` may start several in what Slurm takes for one task.
  const bool fits = tasks_on_node(host) == 1 || per_task.value <= of_node.value || !of_node.value;
  return per_task.value && fits ? per_task : of_node;
}

void choose_threads(const Host& host, const CgroupLimits& cgroup, Allocation& allocation) {
  allocation.threads = host.affinity_cpus;
  allocation.threads_origin = "the affinity mask";
  // A tie goes to the later one: the mask and the quota are often just how Slurm enforces its own.
  const bool among_others = host.machine_cpus > 0 && tasks_on_node(host) > 1;
  const Limit machine{among_others ? std::optional<std::uint64_t>(host.machine_cpus) : std::nullopt,
                      "the machine's processors"};
  for (const Limit& limit :
       {shared(machine, host), shared({cgroup.cpus, "the cgroup quota"}, host), slurm_cpus(host)}) {
    if (!limit.value || *limit.value > std::uint64_t(allocation.threads)) continue;
    allocation.threads = int(*limit.value);
    allocation.threads_origin = limit.name;
  }
}

void choose_memory(const Host& host, const CgroupLimits& cgroup, Allocation& allocation) {
  const std::vector<Limit> limits{
      {host.address_space_bytes, "the address space limit", address_space_percent},
      shared({cgroup.memory_bytes > host.physical_bytes ? std::nullopt : cgroup.memory_bytes,
              "the cgroup limit"},
             host),
      times(times(variable(host, "SLURM_MEM_PER_CPU"), mebibyte),
            slurm_cpus(host).value.value_or(1)),
      shared(times(variable(host, "SLURM_MEM_PER_NODE"), mebibyte), host)};
  const Limit half = shared({host.physical_bytes / 2, "half of the physical memory"}, host);
  allocation.memory_bytes = half.value.value();
  allocation.memory_origin = half.name;
  bool limited = false;
  for (const Limit& limit : limits) {
    // More than the machine has is no limit. Version 1 of cgroups says "unlimited" that way.
    if (!limit.value || *limit.value > host.physical_bytes) continue;
    const std::uint64_t share = *limit.value * limit.usable_percent / 100;
    const std::uint64_t budget = std::max(share, std::min(*limit.value, least_memory));
    if (limited && budget > allocation.memory_bytes) continue;
    limited = true;
    allocation.memory_bytes = budget;
    allocation.memory_origin = fmt::format(
        "{}% of {}", budget == share ? limit.usable_percent : budget * 100 / *limit.value,
        limit.name);
  }
}

}  // namespace

Host this_host() {
  Host host;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::size_t equals = text.find('=');
    if (equals != std::string_view::npos) {
      host.environment.emplace(text.substr(0, equals), text.substr(equals + 1));
    }
  }
  // Unlike the calling thread's own mask, this is still right once OpenMP has pinned that thread.
  host.affinity_cpus = omp_get_num_procs();
  host.machine_cpus = int(sysconf(_SC_NPROCESSORS_ONLN));
  host.physical_bytes = std::uint64_t(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    host.address_space_bytes = limit.rlim_cur;
  }
  return host;
}

Allocation find_allocation(const Host& host) {
  const CgroupLimits cgroup = read_cgroup_limits(host.root);
  Allocation allocation;
  choose_threads(host, cgroup, allocation);
  choose_memory(host, cgroup, allocation);
  return allocation;
}

}  // namespace ashlar
