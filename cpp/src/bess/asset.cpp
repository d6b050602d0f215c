#include "bess/asset.hpp"

namespace storvex::bess {

void Asset::set_efficiency_curve(const Piecewise& curve) {
    std::vector<Piecewise::Point> shares = curve.points;
    const double at_full_power = shares.back().y;
    if (shares.back().x < 1) shares.push_back({1, at_full_power});

    stored_by_flow.points.clear(), flow_by_stored.points.clear();
    const auto add = [&](double flow, double efficiency) {
        const double stored = flow * hours * (flow > 0 ? efficiency : 1 / efficiency);
        stored_by_flow.points.push_back({flow, stored});
        flow_by_stored.points.push_back({stored, flow});
    };
    for (auto point = shares.rbegin(); discharge_power > 0 && point != shares.rend(); ++point) {
        add(-discharge_power * point->x, discharge_efficiency * (point->y / at_full_power));
    }
    add(0, 1);
    for (auto point = shares.begin(); charge_power > 0 && point != shares.end(); ++point) {
        add(charge_power * point->x, charge_efficiency * (point->y / at_full_power));
    }
}

std::size_t Asset::last_distinct_step() const {
    if (commitments) return std::numeric_limits<std::size_t>::max();
    std::size_t last = 0;
    for (const StepSeries* series :
         {&import_fee, &export_fee, &import_factor, &export_factor, &load, &unserved_price,
          &import_limit, &export_limit, &generation, &availability, &target_level, &shortfall_price,
          &forecast_error, &forecast_bias, &shortage_price, &surplus_price}) {
        last = std::max(last, series->numbers.size() - 1);
    }
    return last;
}

bool Asset::can_fall_short() const {
    return commitments || standby_power > 0 || load.numbers.size() > 1 || load[0] > 0;
}

}  // namespace storvex::bess
