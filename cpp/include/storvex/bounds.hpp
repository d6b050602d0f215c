#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "storvex/control.hpp"
#include "storvex/solution.hpp"

namespace storvex {

/// One bound's sample over the paths, by starting position.
struct Estimates {
    std::vector<double> means;
    std::vector<double> errors;    ///< standard errors of the means
    std::vector<double> kurtoses;  ///< far above 3 where a few paths decide the error
};

struct Bounds {
    Estimates lower;  ///< of the policy's value, without bias
    Estimates upper;  ///< of a number that is at least the optimal value

    /// The standard errors that the grid's own roughness foretells. Far above the sample's, they
    /// show that the paths have missed the rare states at which the grid is wrong.
    std::vector<double> foretold_errors;
};

/// The pathwise bounds of Hinz and Yap (Algorithm 2 of the paper), with the true rewards and the
/// stated law. `inner_paths` counts only where a conditional mean needs nested simulation.
Bounds find_bounds(const Solution& solution, std::size_t paths, std::uint64_t seed,
                   Control& control, std::size_t inner_paths = 64);

}  // namespace storvex
