#include "operation/tracker.hpp"

#include <cmath>
#include <numeric>

#include "operation/filters.hpp"
#include "storvex/errors.hpp"

namespace storvex::operation {

double Tracker::offset(const State& state) const {
    return std::inner_product(weights.begin(), weights.end(), state.averages.begin(), 0.0);
}

double Tracker::drift(const State& state) const {
    return baseline[state.step] - shift[state.step] + (factors() == 1 ? offset(state) : 0);
}

double Tracker::z(const State& state, double price) const {
    if (std::isnan(price)) return state.z;
    const double passing = price - offset(state) - baseline[state.step];
    return size[state.step] > 0 ? passing / size[state.step] : 0;
}

Signal Tracker::signal(const State& state, double price) const {
    const double level = offset(state), unit = size[state.step];
    const bool known = !late && !std::isnan(price);
    const double passing = known ? z(state, price) : state.z;

    // A deviation is judged against the noise of the moment, which the policy knows nothing of.
    double judged = (1 - lasting) * passing;
    if (growth != 0 && unit > 0) judged *= std::exp(-growth * std::asinh(level / unit));
    return {known ? price : baseline[state.step] + level + unit * passing,
            drift(state) + unit * (passing - judged),
            {judged, level}};
}

Tracker::Signals Tracker::signals(const double* prices, std::size_t count) const {
    require(count <= steps(), "There are too many prices.");
    Signals all;
    all.prices.reserve(count), all.drifts.reserve(count), all.states.reserve(count * factors());
    for (State state = start; state.step < count; advance(state, prices[state.step])) {
        const Signal one = signal(state, prices[state.step]);
        all.prices.push_back(one.price), all.drifts.push_back(one.drift);
        for (std::size_t d = 0; d < factors(); ++d) all.states.push_back(one.state[d]);
    }
    return all;
}

void Tracker::advance(State& state, double price) const {
    state.z = mean + slope[0] * z(state, price);
    const double deviation = price - baseline[state.step];
    for (std::size_t i = 0; i < decays.size(); ++i) {
        state.averages[i] = followed(state.averages[i], deviation, decays[i], limit);
    }
    ++state.step;
}

Tracker Tracker::steady() const {
    Tracker held = *this;
    held.growth = 0;
    return held;
}

Tracker Tracker::shortened(std::size_t count) const {
    require(count <= steps(), "There are fewer steps.");
    Tracker first = *this;
    for (auto* series : {&first.baseline, &first.shift, &first.size}) series->resize(count);
    return first;
}

std::vector<double> Tracker::expected(const double* prices, std::size_t count) const {
    State state = start;
    while (state.step < count) advance(state, prices[state.step]);
    const double moved = count > 0 && count < steps() ? drift(state) : 0;
    double first = state.z, second = factors() == 2 ? offset(state) : 0;
    std::vector<double> means;
    means.reserve(steps() - count);
    for (std::size_t t = count; t < steps(); ++t) {
        means.push_back(shift[t] + moved + size[t] * first + second);
        if (factors() == 2) second = slope[2] * first + slope[3] * second;
        first = mean + slope[0] * first;
    }
    return means;
}

}  // namespace storvex::operation
