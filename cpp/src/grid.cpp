#include "storvex/grid.hpp"

#include <algorithm>

#include "design.hpp"
#include "frame.hpp"
#include "storvex/errors.hpp"

namespace storvex {
namespace {

/// Up to this size, a tree of finite noise is solved exactly, on its own states.
constexpr std::size_t largest_tree = 25000;

/// An expectation costs a search for each point, shock and distinct step.
std::size_t default_point_count(const Problem& problem) {
    const Dynamics& dynamics = problem.dynamics();
    const double shocks = dynamics.weights().empty() ? 256 : double(dynamics.weights().size());
    const double steps = std::min(double(dynamics.steps()), double(problem.horizon()));
    const double tangents = double(problem.horizon()) * double(problem.positions());
    const double affordable = 4e6 / (shocks * (steps + tangents / 200));
    return std::size_t(std::clamp(affordable, 500.0, problem.factors() == 1 ? 1000.0 : 20000.0));
}

}  // namespace

void require_tame(double reach, double first_reach) {
    require(reach <= 1e9 * first_reach && reach < 1e100,
            "The model explodes: over this horizon its state grows beyond what a grid can resolve. "
            "Check phi, drift and volatility, which are for one step, or shorten the horizon.");
}

Grid choose_grid(const Problem& problem, const Control& control, std::size_t count, Method method,
                 std::size_t neighbours) {
    require(method != Method::hermite || neighbours == 1,
            "neighbours is for the envelope method. Leave it out, or take method='envelope'.");
    require_memory(200.0 * double(count), "This grid", "Use fewer points.");
    if (neighbours > 1) method = Method::envelope;
    const bool one_axis = method == Method::automatic && problem.linear() && problem.factors() == 1;
    if (method != Method::hermite && !one_axis) {
        const std::size_t limit = count > 0 ? count : neighbours > 1 ? 1000 : largest_tree;
        std::vector<double> tree = reachable_states(problem, limit);
        if (!tree.empty()) return Points{std::move(tree), neighbours};
    }
    if (method != Method::envelope) {
        if (auto lattice = design_lattice(problem, count)) return std::move(*lattice);
        require(method != Method::hermite, "method='hermite' needs at most ", max_axes,
                " factors, and additive noise whose correlation is alike at all steps. "
                "Take method='envelope'.");
    }
    if (count == 0) count = default_point_count(problem) / (neighbours > 64 ? 4 : 1);
    return Points{clustered_states(problem, count, control), neighbours};
}

std::size_t point_count(const Grid& grid, std::size_t factors) {
    if (const auto* points = std::get_if<Points>(&grid)) return points->states.size() / factors;
    double count = 1;
    for (const auto& axis : std::get<Lattice>(grid).axes) count *= double(axis.size());
    return std::size_t(std::min(count, 1e18));
}

}  // namespace storvex
