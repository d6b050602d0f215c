#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "storvex/control.hpp"
#include "storvex/solution.hpp"

namespace storvex {

/// The policy takes the action with the highest sum of true reward and continuation, and the lowest
/// such action in a tie. At the horizon the action is 0 and the reward is the scrap value.
struct Decision {
    Index action;
    double reward;
    double value;  ///< the estimate: this reward and all that follows
};

/// One decision. `state` has k numbers.
Decision decide(const Solution& solution, std::size_t step, std::size_t position,
                const double* state, const Control& control = Control(1));

/// Many decisions at one step.
struct Answers {
    std::vector<std::int64_t> actions;
    std::vector<double> values;
    std::vector<double> gradients;  ///< of the value in the state: [decision][k]; only if asked for
};

/// Decides at states[count][k], in positions[count]. With null `positions` it decides in every
/// position at each state, and the answers are [count][P].
Answers decide_all(const Solution& solution, std::size_t step, const std::int64_t* positions,
                   const double* states, std::size_t count, bool with_gradients,
                   const Control& control);

/// The policy along paths.
struct Trajectories {
    std::vector<std::int64_t> positions;  ///< [path][T + 1]
    std::vector<std::int64_t> actions;    ///< [path][T]
    std::vector<double> rewards;          ///< [path][T + 1], the scrap value last; not discounted
};

/// Follows the policy along states[paths][T + 1][k], from starts[paths]. `seed` draws the random
/// transitions.
Trajectories run_policy(const Solution& solution, const double* states, const std::int64_t* starts,
                        std::size_t paths, std::uint64_t seed, Control& control);

}  // namespace storvex
