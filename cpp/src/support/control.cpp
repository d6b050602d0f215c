#include "storvex/control.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <exception>
#include <utility>

#include "storvex/errors.hpp"
#include "support/machine.hpp"

#ifdef _OPENMP
#include <omp.h>
#if defined(__GNUC__) && !defined(__clang__) && !defined(_WIN32)
#include <pthread.h>
#define STORVEX_GNU_OPENMP
#endif
#endif

namespace storvex {
namespace {

/// In nanoseconds: the most work between two polls.
constexpr double longest_block = 2e6;

#ifdef _OPENMP
/// In nanoseconds: the least work that is worth a thread.
constexpr double least_share = 10e3;

/// In nanoseconds: the work that a computation does before it is worth waking other threads.
constexpr double least_total = 1e6;

using Clock = std::chrono::steady_clock;

/// Until then, other processes are taken to hold the CPUs.
std::atomic<Clock::time_point> alone_until{Clock::time_point()};

/// The time that threads have lately saved this one. It pays for a wait now and then.
thread_local Clock::duration saved{};

/// When other processes hold the CPUs, waiting for a thread costs more than it saves.
void account_for(Clock::duration gain) {
    using std::chrono::milliseconds;
    saved = std::min<Clock::duration>(saved + gain, milliseconds(20));
    if (saved.count() >= 0) return;
    const Clock::duration lost = -std::exchange(saved, {});
    alone_until = Clock::now() + std::min<Clock::duration>(16 * lost, milliseconds(200));
}

/// The items that one thread takes first. It gets the same ones in each loop of the same length,
/// and so finds their numbers in its own cache.
struct alignas(64) Share {
    std::atomic<std::size_t> next;
    std::size_t end;
};

/// GNU's runtime hangs in a forked child that inherits a pool of threads, so the pool is let go
/// before each fork. It comes back when it is next needed. Before GCC 9 there is no call for that,
/// and a child works alone.
void guard_forks() {
#if defined(STORVEX_GNU_OPENMP) && __GNUC__ >= 9
    [[maybe_unused]] static const int once =
        pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
#elif defined(STORVEX_GNU_OPENMP)
    [[maybe_unused]] static const int once =
        pthread_atfork(nullptr, nullptr, [] { alone_until = Clock::time_point::max(); });
#endif
}
#endif

}  // namespace

int default_threads() {
#ifdef _OPENMP
    static const double quota = std::max(1.0, std::floor(read_quota().cpus));
    return int(std::min(quota, double(std::min(omp_get_max_threads(), omp_get_num_procs()))));
#else
    return 1;
#endif
}

Control::Control(int threads, Observer observer)
    : threads_(threads == 0 ? default_threads() : threads), observer_(std::move(observer)) {
    require(threads >= 0, "threads must not be negative, got ", threads, ".");
}

void Control::report(double done) {
    done_ = done;
    poll();
}

void Control::poll() const {
    if (observer_) observer_(done_);
}

void Control::for_blocks(std::size_t count, double cost,
                         const std::function<void(std::size_t, std::size_t)>& body) const {
    work_ += double(count) * cost;
    auto size = std::size_t(std::clamp(longest_block / cost, 1.0, 1e9));
#ifdef _OPENMP
    constexpr std::size_t largest_team = 256;  // a runtime ends the process if it cannot start one
    const auto team = std::size_t(std::min(
        {double(threads_), double(count), double(count) * cost / least_share, 1.0 * largest_team}));

    if (team > 1 && work_ > least_total && Clock::now() >= alone_until.load()) {
        guard_forks();
        size = std::clamp<std::size_t>(count / (8 * team), 1, size);
        std::vector<Share> shares(team);
        for (std::size_t i = 0; i < team; ++i) {
            shares[i].next = count * i / team, shares[i].end = count * (i + 1) / team;
        }
        std::exception_ptr error;
        std::size_t own_items = 0;
        Clock::duration own_time{};
        const auto began = Clock::now();
#pragma omp parallel num_threads(int(team))
        try {
            const auto thread = std::size_t(omp_get_thread_num());
            const auto joined = thread == 0 ? Clock::now() : began;
            for (std::size_t i = 0; i < team; ++i) {
                Share& share = shares[(thread + i) % team];
                for (std::size_t begin; (begin = share.next.fetch_add(size)) < share.end;) {
                    const std::size_t end = std::min(begin + size, share.end);
                    body(begin, end);
                    if (thread > 0) continue;
                    own_items += end - begin;
                    poll();
                }
            }
            if (thread == 0) own_time = Clock::now() - joined;
        } catch (...) {
            for (Share& share : shares) share.next = count;
#pragma omp critical(storvex_error)
            if (!error) error = std::current_exception();
        }
        if (error) std::rethrow_exception(error);
        const double alone = double(count) / double(std::max<std::size_t>(own_items, 1));
        account_for(std::chrono::duration_cast<Clock::duration>(own_time * alone) -
                    (Clock::now() - began));
        return;
    }
#endif
    for (std::size_t begin = 0; begin < count; begin += size) {
        if (begin > 0) poll();
        body(begin, std::min(begin + size, count));
    }
}

}  // namespace storvex
