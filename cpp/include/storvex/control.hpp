#pragma once

#include <algorithm>

#include <cstddef>
#include <functional>
#include <vector>

namespace storvex {

/// What a caller allows a long computation: how many threads, and a way to watch and stop it.
/// It serves one calling thread.
class Control {
public:
    /// Gets the share of the work that is done. Runs often, and on the calling thread alone.
    /// An exception from it stops the computation and reaches the caller.
    using Observer = std::function<void(double)>;

    /// With `threads` = 0, takes default_threads().
    explicit Control(int threads = 0, Observer observer = {});

    int threads() const { return threads_; }

    /// Records progress and gives the observer its turn.
    void report(double done);

    /// Gives the observer its turn.
    void poll() const;

    /// Calls body(begin, end) on blocks that cover 0..count, in parallel if that pays. `cost` is a
    /// rough time for one item, in nanoseconds. The blocks depend on the thread count, so an
    /// item's result must not depend on its block. The first exception is thrown again here.
    void for_blocks(std::size_t count, double cost,
                    const std::function<void(std::size_t, std::size_t)>& body) const;

private:
    int threads_;
    mutable double work_ = 0;  ///< so far, in rough nanoseconds
    Observer observer_;
    double done_ = 0;
};

/// A vector of zeros. Making a large one takes seconds, so the observer gets its turns.
template <class Number>
std::vector<Number> zeros(std::size_t count, const Control& control) {
    std::vector<Number> numbers;
    numbers.reserve(count);
    for (; numbers.size() < count; control.poll()) {
        numbers.resize(std::min(count, numbers.size() + (1 << 20)));
    }
    return numbers;
}

/// The least of OMP_NUM_THREADS, the CPUs that this process may use, and its container's quota.
/// 1 in a build without OpenMP.
int default_threads();

}  // namespace storvex
