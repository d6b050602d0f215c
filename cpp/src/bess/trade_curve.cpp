#include "bess/trade_curve.hpp"

namespace storvex::bess {

const Step& TradeCurve::turn_to(std::size_t step) {
    step = std::min(step, last_distinct_);
    if (step_ && step == turn_) return *step_;
    own_.flows.clear();
    return step_.emplace(asset_, turn_ = step);
}

// The cost between two knots that only rounding parts would be noise.
void TradeCurve::add_knot(const Knot& knot) {
    if (knots.empty() || knot.stored > knots.back().stored + 1e-12 * asset_.span()) {
        knots.push_back(knot);
    } else if (knots.back().flow != 0) {
        knots.back() = knot;
    }
}

void TradeCurve::assign(double price) {
    knots.clear(), costs.clear();
    if (std::isnan(price)) return knots.push_back({0, 0, 0});
    if (step_->order_count() == 1) {
        if (own_.flows.empty()) own_.read(*step_);
        for (std::size_t j = 0; j < own_.flows.size(); ++j) {
            add_knot({own_.flows[j], asset_.stored(own_.flows[j]), own_.rewards[j](price)});
        }
    } else {
        step_->knots(flows_);
        if (step_->exporting_pays_more(price)) add_switches(price);
        Step::Priced priced(*step_, price);
        for (const double flow : flows_) {
            add_knot({flow, asset_.stored(flow), priced.best(flow).reward});
        }
    }
    for (std::size_t j = 1; j < knots.size(); ++j) {
        const Knot &left = knots[j - 1], &right = knots[j];
        costs.push_back(finite((left.reward - right.reward) / (right.stored - left.stored)));
    }
}

void TradeCurve::add_switches(double price) {
    const Step& step = *step_;
    const auto rewards = [&](double flow) {
        std::vector<double> all;
        step.for_each_order(flow,
                            [&](const Order& one) { all.push_back(step.reward(one)(price)); });
        return all;
    };
    std::vector<double> left = rewards(flows_[0]);
    for (std::size_t j = 1, count = flows_.size(); j < count; ++j) {
        std::vector<double> right = rewards(flows_[j]);
        for (std::size_t a = 0; a < left.size(); ++a) {
            for (std::size_t b = 0; b < a; ++b) {
                const double before = left[a] - left[b], after = right[a] - right[b];
                if (before * after >= 0) continue;
                const double share = before / (before - after);
                flows_.push_back(flows_[j - 1] + share * (flows_[j] - flows_[j - 1]));
            }
        }
        left = std::move(right);
    }
    std::sort(flows_.begin(), flows_.end());
}

}  // namespace storvex::bess
