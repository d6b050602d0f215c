#pragma once

#include <cstddef>
#include <memory>
#include <string>

namespace storvex {

/// What Linux control groups allow this process. Infinite where they set no limit.
struct Quota {
    double cpus, bytes;
};

/// Reads `root`/proc/self/cgroup and the groups under `root`/sys/fs/cgroup, of either version.
Quota read_quota(const std::string& root = "");

/// The bytes that work on a solution may always take beside its tables.
inline constexpr double working_memory = 24e6;

/// For what outlives the pointer. Its copies count nothing, which threads would contend for.
template <class Item>
std::shared_ptr<Item> unowned(Item* item) {
    return {std::shared_ptr<Item>(), item};
}

/// Numbers that are aligned for any vector, and not initialised.
using Buffer = std::shared_ptr<double[]>;
Buffer allocate(std::size_t count);

/// The same for work within one step. A thread keeps a few for the next step, which then neither
/// allocates nor touches new pages.
class Scratch {
public:
    explicit Scratch(std::size_t count);
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch();

    double* get() const { return held_.numbers.get(); }

    struct Held {
        Buffer numbers;
        std::size_t count = 0;
    };

private:
    Held held_;
};

}  // namespace storvex
