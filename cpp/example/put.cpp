// A Bermudan put without Python: build the problem, solve it, bound it, and step its policy.

#include <cmath>
#include <cstdio>
#include <memory>
#include <storvex/storvex.hpp>

using namespace storvex;

constexpr Index alive = 0, exercised = 1, exercise = 1;

Problem bermudan_put(double spot) {
    const double strike = 40, rate = 0.06 * 0.02, volatility = 0.2 * std::sqrt(0.02);  // a step
    const auto prices = std::make_shared<Linear>(
        Linear::geometric(1, {rate - volatility * volatility / 2}, {volatility}));

    // Two reward curves of two affine pieces each: nothing, and the larger of 0 and strike - x.
    constexpr Index nothing = 0, payoff = 1;
    const Curves curves{2, 2, {0, 0, 0, 0, 0, 0, strike, -1}, {}};
    const auto describe = [&](std::size_t position, std::size_t action, Action& out) {
        out.curve = position == alive && action == exercise ? payoff : nothing;
        out.outcomes = {{action == exercise ? exercised : Index(position), 1.0}};
    };
    const std::shared_ptr<const Moves> moves =
        std::make_shared<Moves>(2, 2, curves.count, describe);
    const auto decisions = std::make_shared<Tables>(50, 1, std::vector{moves}, curves,
                                                    std::vector{payoff, nothing}, curves);
    return Problem(prices, decisions, {spot}, std::exp(-rate));
}

int main() {
    const Problem problem = bermudan_put(36);
    Control control;
    const Solution solution(problem, choose_grid(problem, control), control);
    const Bounds bounds = find_bounds(solution, 1000, 0, control);
    std::printf("The value lies between %.5f and %.5f.\n", bounds.lower.means[alive],
                bounds.upper.means[alive]);

    for (std::size_t t = 0; t < problem.horizon(); ++t) {
        const double price = 36 - 0.1 * double(t);
        const Decision decision = decide(solution, t, alive, &price);
        if (decision.action != exercise) continue;
        std::printf("On a falling path, exercise at step %zu for %.2f.\n", t, decision.reward);
        break;
    }
    const double published = 4.478;  // Longstaff and Schwartz (2001)
    return std::abs(bounds.lower.means[alive] - published) < 0.001 ? 0 : 1;
}
