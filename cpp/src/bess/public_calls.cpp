// What include/storvex/bess offers: each call checks its input, and hands it to the engine.

#include "bess/checks.hpp"
#include "bess/dispatcher.hpp"
#include "bess/foresight.hpp"
#include "storvex/bess.hpp"

namespace storvex::bess {

namespace {

Problem checked_problem(const Battery& battery, const PriceModel& prices, std::size_t horizon,
                        double step_hours, const Site& site, std::optional<double> terminal_price) {
    auto asset = std::make_shared<const Asset>(checked_asset(battery, site, horizon, step_hours));
    require(horizon <= prices.steps(), "horizon must be at most the ", prices.steps(),
            " steps that the prices' shift and scale describe, got ", horizon, ".");
    if (terminal_price) check_finite("terminal_price", *terminal_price);
    const auto model = std::make_shared<const PriceModel>(prices);
    const auto decisions = std::make_shared<const BatteryDecisions>(
        std::move(asset), model, horizon, battery.levels, terminal_price, battery.levels == 0);
    return Problem({model, &model->dynamics()}, decisions, model->start());
}

}  // namespace

BatteryProblem::BatteryProblem(const Battery& battery, const PriceModel& prices,
                               std::size_t horizon, double step_hours, const Site& site,
                               std::optional<double> terminal_price)
    : Problem(checked_problem(battery, prices, horizon, step_hours, site, terminal_price)) {}

std::vector<double> BatteryProblem::levels() const {
    const Levels spaced = dynamic_cast<const BatteryDecisions&>(decisions()).levels();
    std::vector<double> stored(positions());
    for (std::size_t p = 0; p < stored.size(); ++p) stored[p] = spaced[p];
    return stored;
}

Dispatcher::Dispatcher(std::shared_ptr<const Solution> solution) {
    const auto* battery =
        solution ? dynamic_cast<const BatteryDecisions*>(&solution->problem().decisions())
                 : nullptr;
    require(battery != nullptr,
            "solution must be that of a BatteryProblem. For other problems use storvex::decide.");
    policy_ = std::make_shared<const DispatchPolicy>(
        std::shared_ptr<const BatteryDecisions>(solution, battery), solution);
    policy_->unseen();  // so that the first decision is as quick as the rest
}

Decision Dispatcher::decide(std::size_t step, double level, double price,
                            const std::vector<double>& state) const {
    const BatteryDecisions& battery = policy_->battery();
    require(step < battery.horizon(), "step must be below the horizon of ", battery.horizon(),
            ", got ", step, ".");
    check_finite("price", price);
    if (!state.empty())
        check_state("state", state, battery.factors(), battery.prices().geometric());
    return policy_->decide(step, checked_level(battery.asset(), level), price,
                           state.empty() ? nullptr : state.data());
}

std::vector<Decision> Dispatcher::run(const std::vector<double>& prices, double level,
                                      Control& control) const {
    const BatteryDecisions& battery = policy_->battery();
    require(prices.size() <= battery.horizon(), "prices has ", prices.size(),
            " steps, but the horizon is ", battery.horizon(),
            ". Pass fewer, or solve for a longer horizon.");
    check_prices(prices);
    const PricePaths path{0, 1, prices.size(), prices.data(), nullptr};
    return policy_->run(path, {checked_level(battery.asset(), level)}, control).decisions();
}

std::vector<Decision> perfect_foresight(const Battery& battery, const std::vector<double>& prices,
                                        double step_hours, double level, const Control& control,
                                        const Site& site, double terminal_price) {
    const Asset asset = checked_asset(battery, site, prices.size(), step_hours);
    check_prices(prices);
    check_finite("terminal_price", terminal_price);
    return perfect_foresight(asset, prices, checked_level(asset, level), terminal_price, control)
        .decisions();
}

}  // namespace storvex::bess
