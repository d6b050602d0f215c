#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace storvex::operation {

/// What a step's decision goes by.
struct Signal {
    double price;  ///< the true one if it is known in time, or else the one that is expected

    /// The part of the price that the model's state does not stand for. Above all, it is how far
    /// the offset has moved from where the model has it: all coming prices are expected to be that
    /// much higher, and so is the worth of a stored MWh.
    double drift;

    std::array<double, 2> state;  ///< the model's factors
};

/// Follows the state of a fitted model as prices come in: price = baseline + offset + size · z.
/// python/storvex/forecasting fits these parts, and says what they stand for.
struct Tracker {
    /// What is carried from one step to the next.
    struct State {
        std::size_t step;
        double z;                      ///< as expected in this step, before its price is seen
        std::vector<double> averages;  ///< of earlier deviations, which make the offset
    };

    std::vector<double> baseline, shift, size;  ///< by step
    std::vector<double> slope;                  ///< of the factors: [k][k], with k = 1 or 2
    double mean;                                ///< of the shock to z
    bool late;                                  ///< whether a price is known only after its step
    std::vector<double> weights, decays;        ///< by average
    double limit;                               ///< of the averages, as in `followed`
    double growth;   ///< the noise is exp(growth · asinh(offset / size)) times its usual size
    double lasting;  ///< the share of z that decisions take for a move of the offset
    State start;

    std::size_t steps() const { return baseline.size(); }
    std::size_t factors() const { return slope.size() == 1 ? 1 : 2; }

    /// For the step that `state` is at, whose price may be NaN.
    Signal signal(const State& state, double price) const;

    /// Those of the first `count` steps, field by field.
    struct Signals {
        std::vector<double> prices, drifts;
        std::vector<double> states;  ///< [step][k]
    };
    Signals signals(const double* prices, std::size_t count) const;

    /// Takes in that step's price, and moves on to the next.
    void advance(State& state, double price) const;

    /// The mean prices of the steps after the first `count`, given the prices of those.
    std::vector<double> expected(const double* prices, std::size_t count) const;

    /// The same, but with noise that keeps its usual size.
    Tracker steady() const;

    /// The same for the first `count` steps alone.
    Tracker shortened(std::size_t count) const;

private:
    double offset(const State& state) const;
    double drift(const State& state) const;
    double z(const State& state, double price) const;
};

}  // namespace storvex::operation
