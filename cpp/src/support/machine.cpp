#include "support/machine.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <fstream>
#include <iomanip>
#include <limits>
#include <new>
#include <sstream>
#include <utility>
#include <vector>

#include "storvex/errors.hpp"

#ifdef _WIN32
#define NOMINMAX
#include <windows.h>
#else
#include <sys/mman.h>
#include <unistd.h>
#endif

namespace storvex {
namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();

/// A file's positive number at `index`, or else infinity: "max" and -1 mean no limit.
double limit_in(const std::string& path, int index = 0) {
    std::ifstream file(path);
    double number = 0;
    for (int i = 0; i <= index; ++i) file >> number;
    return file && number > 0 ? number : unlimited;
}

double physical_memory() {
#ifdef _WIN32
    MEMORYSTATUSEX status{sizeof status};
    return GlobalMemoryStatusEx(&status) ? double(status.ullTotalPhys) : unlimited;
#else
    const long pages = sysconf(_SC_PHYS_PAGES);
    return pages > 0 ? double(pages) * double(sysconf(_SC_PAGESIZE)) : unlimited;
#endif
}

/// The folders in which a hierarchy may be mounted. The kernel lists its controllers in one order
/// and the mount may have another, but each controller also has a link under its own name.
std::vector<std::string> mounts(const std::string& controllers) {
    std::vector<std::string> names{controllers};
    if (const std::size_t comma = controllers.find(','); comma != std::string::npos) {
        names.push_back(controllers.substr(comma + 1) + "," + controllers.substr(0, comma));
        std::istringstream list(controllers);
        for (std::string name; std::getline(list, name, ',');) names.push_back(name);
    }
    return names;
}

constexpr std::size_t huge_page = std::size_t{2} << 20, largest_block = 32 * huge_page;

/// The latest large block that was let go. One solve after another then needs no new pages.
struct Block {
    std::size_t size;
};
std::atomic<void*> kept_block{nullptr};

void free_block(void* memory) { ::operator delete(memory, std::align_val_t{huge_page}); }

struct Spares {
    std::array<Scratch::Held, 4> held;
    std::size_t count = 0;
};
thread_local Spares spares;

}  // namespace

Quota read_quota(const std::string& root) {
    Quota quota{unlimited, unlimited};
    const auto limit_cpus = [&](double time, double period) {
        if (period < unlimited) quota.cpus = std::min(quota.cpus, time / period);
    };
    std::ifstream groups(root + "/proc/self/cgroup");
    for (std::string line; std::getline(groups, line);) {  // number:controllers:/path
        const std::size_t first = line.find(':'), second = line.find(':', first + 1);
        if (second == std::string::npos) continue;
        for (const std::string& mount : mounts(line.substr(first + 1, second - first - 1))) {
            // Each ancestor's limit binds too, and a container sees its own group as the root.
            std::string path = line.substr(second + 1) + "/";
            for (std::size_t end; (end = path.rfind('/')) != std::string::npos;) {
                path.resize(end);
                const std::string in = root + "/sys/fs/cgroup/" + mount + path + "/";
                limit_cpus(limit_in(in + "cpu.max"), limit_in(in + "cpu.max", 1));
                limit_cpus(limit_in(in + "cpu.cfs_quota_us"), limit_in(in + "cpu.cfs_period_us"));
                quota.bytes = std::min({quota.bytes, limit_in(in + "memory.max"),
                                        limit_in(in + "memory.limit_in_bytes")});
            }
        }
    }
    return quota;
}

double machine_memory() {
    static const double bytes = std::min({physical_memory(), read_quota().bytes, 0x1p50});
    return bytes;
}

void require_memory(double bytes, const char* what, const char* advice) {
    if (bytes <= machine_memory()) return;
    fail<TooLarge>(std::setprecision(3), what, " would need ", bytes / 1e9,
                   " GB of memory, and there is ", machine_memory() / 1e9, " GB. ", advice);
}

Buffer allocate(std::size_t count) {
    const std::size_t bytes = count * sizeof(double);
    if (bytes < 2 * huge_page) {
        constexpr std::align_val_t alignment{64};
        return {static_cast<double*>(::operator new(bytes, alignment)),
                [=](double* p) { ::operator delete(p, alignment); }};
    }
    const std::size_t size = (bytes + huge_page - 1) / huge_page * huge_page;
    void* memory = kept_block.exchange(nullptr);
    if (memory && static_cast<Block*>(memory)->size != size)
        free_block(std::exchange(memory, nullptr));
    if (!memory) {
        memory = ::operator new(size, std::align_val_t{huge_page});
#ifdef MADV_HUGEPAGE
        // Touching small pages for the first time can take as long as computing what they hold.
        madvise(memory, size, MADV_HUGEPAGE);
#endif
    }
    return {static_cast<double*>(memory), [=](double* p) {
                free_block(size <= largest_block ? kept_block.exchange(new (p) Block{size})
                                                 : static_cast<void*>(p));
            }};
}

Scratch::Scratch(std::size_t count) {
    Spares& own = spares;
    if (own.count > 0) held_ = std::move(own.held[--own.count]);
    if (held_.count < count) held_ = {allocate(count), count};
}

Scratch::~Scratch() {
    constexpr std::size_t largest_kept = std::size_t{1} << 20;  // 8 MB
    Spares& own = spares;
    if (own.count < own.held.size() && held_.count <= largest_kept) {
        own.held[own.count++] = std::move(held_);
    }
}

}  // namespace storvex
