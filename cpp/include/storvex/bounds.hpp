#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "storvex/control.hpp"
#include "storvex/solution.hpp"

namespace storvex {

/// Means over paths and their standard errors, by starting position. The lower estimates the
/// policy's value without bias. The upper's expectation is at least the optimal value.
struct Bounds {
    std::vector<double> lower, upper, lower_error, upper_error;
};

/// The pathwise bounds of Hinz and Yap (Algorithm 2 of the paper), with the true rewards and the
/// stated law. `inner_paths` counts only where a conditional mean needs nested simulation.
Bounds find_bounds(const Solution& solution, std::size_t paths, std::uint64_t seed,
                   Control& control, std::size_t inner_paths = 64);

}  // namespace storvex
