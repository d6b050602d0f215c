#pragma once

#include <cstdint>

namespace storvex {

/// What random numbers are for. Each purpose has numbers of its own under one seed.
enum class Stream : std::uint64_t { paths = 1, nested, transitions, grid };

/// Random numbers that are a pure function of seed, stream, path and step, so that any thread can
/// draw any step of any path in any order. The counter goes through SplitMix64's mixing function.
class Random {
public:
    Random(std::uint64_t seed, Stream stream, std::uint64_t path, std::uint64_t step)
        : counter_(absorb(absorb(absorb(mix(seed), std::uint64_t(stream)), path), step)) {}

    /// Uniform on (0, 1).
    double uniform() { return fraction(next()); }

    /// Standard normal.
    double normal();

private:
    static constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;

    std::uint64_t next() { return mix(counter_ += golden); }

    /// From the 52 leading bits.
    static double fraction(std::uint64_t bits) {
        return (double(std::int64_t(bits >> 12)) + 0.5) * 0x1p-52;
    }

    static std::uint64_t mix(std::uint64_t bits) {
        bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
        bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
        return bits ^ (bits >> 31);
    }
    static std::uint64_t absorb(std::uint64_t key, std::uint64_t word) {
        return mix(key + golden * (word + 1));
    }

    std::uint64_t counter_;
};

}  // namespace storvex
