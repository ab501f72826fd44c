#include "streaming/engine/allocation.hpp"

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <fstream>

#include "src/base/error.hpp"
#include "streaming/engine/resources.hpp"
#include "tests/support/files.hpp"

namespace ashlar {
namespace {

constexpr std::uint64_t gibibyte = 1024 * mebibyte;
const std::string unlimited =
    "16 threads (the affinity mask), 32 GiB of memory (half of the physical memory)";

class Allocations : public ::testing::Test {
 protected:
  void write(const std::string& name, const std::string& text) {
    create_folder((folder / name).parent_path());
    std::ofstream(folder / name) << text << '\n';
  }
  void write(const std::string& name, std::uint64_t value) { write(name, std::to_string(value)); }

  void join_version_2(const std::string& group) {
    write("proc/self/cgroup", "0::" + group);
    write("proc/self/mountinfo",
          "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
          "30 22 0:26 / /cg rw,nosuid shared:4 master:1 - cgroup2 cgroup2 rw,nsdelegate");
  }

  [[nodiscard]] std::string described() const { return describe_resources({}, host); }

  testing::TempFolder folder;
  Host host{folder.path(), {}, 16, 64 * gibibyte, std::nullopt};
};

TEST_F(Allocations, WithNoLimitARunTakesEveryCpuAndHalfTheMemory) {
  EXPECT_EQ(described(), unlimited);
  EXPECT_EQ(resolve({}, host).threads, 16);
  EXPECT_EQ(resolve({}, host).memory_bytes, 32 * gibibyte);
}

TEST_F(Allocations, WhatTheUserAsksForOverridesEveryLimit) {
  host.environment = {{"SLURM_CPUS_PER_TASK", "2"}, {"SLURM_MEM_PER_NODE", "4096"}};
  EXPECT_EQ(describe_resources({1, 0}, host),
            "1 thread (--threads), 3.2 GiB of memory (80% of SLURM_MEM_PER_NODE)");
  EXPECT_EQ(describe_resources({0, 8 * gibibyte}, host),
            "2 threads (SLURM_CPUS_PER_TASK), 8.0 GiB of memory (--memory)");
  EXPECT_EQ(resolve({40, 0}, host).threads, 40);
  EXPECT_EQ(resolve({0, 8 * gibibyte}, host).memory_bytes, 8 * gibibyte);
}

TEST_F(Allocations, TheTasksOfANodeShareItButABatchScriptHasItAll) {
  host.machine_cpus = 16;
  const auto threads_and_mebibytes = [&] {
    return std::pair(resolve({}, host).threads, int(resolve({}, host).memory_bytes / mebibyte));
  };
  host.environment = {{"MPI_LOCALNRANKS", "4"}};
  EXPECT_EQ(threads_and_mebibytes(), std::pair(4, 8192));
  host.environment = {{"SLURM_CPUS_ON_NODE", "12"},
                      {"SLURM_MEM_PER_NODE", "6000"},
                      {"SLURM_TASKS_PER_NODE", "6(x2),3"}};
  EXPECT_EQ(threads_and_mebibytes(), std::pair(12, 4800));
  host.environment["SLURM_STEP_TASKS_PER_NODE"] = "6(x2),3";
  for (const auto& [node, tasks] : {std::pair("0", 6), {"1", 6}, {"2", 3}}) {
    host.environment["SLURM_NODEID"] = node;
    EXPECT_EQ(threads_and_mebibytes(), std::pair(12 / tasks, 4800 / tasks));
  }
  host.environment = {{"SLURM_CPUS_ON_NODE", "12"},
                      {"SLURM_CPUS_PER_TASK", "12"},
                      {"SLURM_MEM_PER_CPU", "500"},
                      {"OMPI_COMM_WORLD_LOCAL_SIZE", "4"}};
  EXPECT_EQ(threads_and_mebibytes(), std::pair(3, 1200));
  EXPECT_NE(described().find("SLURM_CPUS_ON_NODE, shared by 4 tasks"), std::string::npos);
}

TEST_F(Allocations, Version2TakesTheTightestOfAGroupAndItsAncestors) {
  join_version_2("/job:1/step/task");
  write("cg/job:1/step/task/cpu.max", "max 100000");
  write("cg/job:1/step/task/memory.max", "max");
  write("cg/other/memory.max", gibibyte);
  EXPECT_EQ(described(), unlimited);
  write("cg/job:1/cpu.max", "250000 100000");
  write("cg/job:1/step/cpu.max", "800000 100000");
  write("cg/job:1/memory.max", 60 * gibibyte);
  EXPECT_EQ(described(),
            "3 threads (the cgroup quota), 48 GiB of memory (80% of the cgroup limit)");
  write("cg/job:1/step/task/memory.high", 5 * gibibyte);
  write("cg/cpu.max", "1000 100000");
  EXPECT_EQ(described(),
            "1 thread (the cgroup quota), 4.0 GiB of memory (80% of the cgroup limit)");
}

TEST_F(Allocations, Version1IsFoundWhereverAndHoweverMuchOfItIsMounted) {
  write("proc/self/cgroup", "5:cpuset:/pinned\n4:memory:/box/a/job\n3:cpu,cpuacct:/box/a\n0::/");
  write("proc/self/mountinfo",
        "31 22 0:27 / /set rw - cgroup cgroup rw,cpuset\n"
        "32 22 0:28 /box/a /c\\040p\\040u rw - cgroup cgroup rw,cpu,cpuacct\n"
        "33 22 0:29 /box /mem rw - cgroup cgroup rw,memory\n"
        "34 22 0:29 /box/b /neighbour rw - cgroup cgroup rw,memory");
  write("c p u/cpu.cfs_quota_us", "-1");
  write("c p u/cpu.cfs_period_us", 50'000);
  write("mem/a/job/memory.limit_in_bytes", "9223372036854771712");
  write("neighbour/memory.limit_in_bytes", gibibyte);
  EXPECT_EQ(described(), unlimited);
  write("c p u/cpu.cfs_quota_us", 200'000);
  write("mem/a/memory.limit_in_bytes", 10 * gibibyte);
  EXPECT_EQ(described(),
            "4 threads (the cgroup quota), 8.0 GiB of memory (80% of the cgroup limit)");
}

TEST_F(Allocations, TheLimitsOfANamespaceThatTheProcessHasLeftDoNotCount) {
  join_version_2("/../elsewhere");
  write("cg/memory.max", gibibyte);
  EXPECT_EQ(described(), unlimited);
  join_version_2("/");
  EXPECT_EQ(resolve({}, host).memory_bytes, gibibyte * 4 / 5);
}

TEST_F(Allocations, SlurmCountsOnlyWhereItIsTheTightest) {
  host.environment = {{"SLURM_MEM_PER_CPU", "1280"}};
  EXPECT_EQ(resolve({}, host).memory_bytes, gibibyte);
  host.environment["SLURM_CPUS_ON_NODE"] = "4";
  EXPECT_EQ(described(),
            "4 threads (SLURM_CPUS_ON_NODE), 4.0 GiB of memory (80% of SLURM_MEM_PER_CPU)");
  host.environment["SLURM_CPUS_PER_TASK"] = "20";
  EXPECT_EQ(described(),
            "16 threads (the affinity mask), 20 GiB of memory (80% of SLURM_MEM_PER_CPU)");
  host.environment["SLURM_MEM_PER_NODE"] = "10240";
  EXPECT_EQ(resolve({}, host).memory_bytes, 8 * gibibyte);
  join_version_2("/");
  write("cg/memory.max", 5 * gibibyte);
  EXPECT_EQ(resolve({}, host).memory_bytes, 4 * gibibyte);
  host.address_space_bytes = 6 * gibibyte;
  EXPECT_EQ(described(),
            "16 threads (the affinity mask), 3.0 GiB of memory (50% of the address space limit)");
}

TEST_F(Allocations, MalformedAndZeroValuesAreIgnored) {
  for (const char* value :
       {"", "0", "-2", "2x", "1.5", "many", "4611686018427387904", "99999999999999999999"}) {
    for (const char* name : {"CPUS_PER_TASK", "CPUS_ON_NODE", "MEM_PER_NODE", "MEM_PER_CPU"}) {
      host.environment[fmt::format("SLURM_{}", name)] = value;
    }
    join_version_2("/");
    write("cg/memory.max", value);
    write("cg/cpu.max", fmt::format("{} 100000", value));
    EXPECT_EQ(described(), unlimited) << value;
    write("cg/cpu.max", "100000 0");
    write("proc/self/mountinfo",
          fmt::format("{}\n- cgroup2 a b\n1 2 3 / /cg rw -\n1 2 3 / /cg rw - cgroup2 a b", value));
    EXPECT_EQ(described(), unlimited) << value;
    write("proc/self/cgroup", value);
    EXPECT_EQ(described(), unlimited) << value;
  }
}

TEST_F(Allocations, TheMarginNeverMakesASufficientLimitTooSmall) {
  for (const char* mebibytes : {"128", "150", "160"}) {
    host.environment["SLURM_MEM_PER_NODE"] = mebibytes;
    EXPECT_EQ(resolve({}, host).memory_bytes, least_memory);
  }
  EXPECT_THROW((void)resolve({1, least_memory - 1}, host), UsageError);
  host.environment["SLURM_MEM_PER_NODE"] = "127";
  try {
    (void)resolve({}, host);
    ADD_FAILURE() << "accepted";
  } catch (const UsageError& error) {
    EXPECT_NE(std::string(error.what()).find("127 MiB (100% of SLURM_MEM_PER_NODE)"),
              std::string::npos)
        << error.what();
  }
}

TEST(ThisHost, GivesABudgetWithinTheMachine) {
  const Host host = this_host();
  const Resources resources = resolve({});
  EXPECT_TRUE(resources.threads >= 1 && resources.threads <= host.affinity_cpus);
  EXPECT_LT(resources.memory_bytes, host.physical_bytes);
}

}  // namespace
}  // namespace ashlar
