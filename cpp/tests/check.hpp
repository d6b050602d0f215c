#pragma once

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <vector>

#include "storvex/random.hpp"

#define CHECK(...) ::check((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

inline void check(bool holds, const char* text, const char* file, int line) {
    if (holds) return;
    std::fprintf(stderr, "%s:%d: failed: %s\n", file, line, text);
    std::exit(1);
}

inline bool near(double a, double b, double tolerance = 1e-12) {
    return std::abs(a - b) <= tolerance;
}

template <class Error, class Work>
bool throws(Work work) {
    try {
        work();
    } catch (const Error&) {
        return true;
    }
    return false;
}

/// New standard normal numbers at each call.
inline std::vector<double> normals(std::size_t count) {
    static storvex::Random random(1, storvex::Stream::grid, 0, 0);
    std::vector<double> numbers(count);
    for (double& x : numbers) x = random.normal();
    return numbers;
}
