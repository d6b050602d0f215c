#include "solver/playback.hpp"

#include "solver/scheme.hpp"

namespace storvex {

Playback::Playback(const Solution& solution, const Control& control)
    : solution_(solution),
      control_(control),
      size_(solution.table_size()),
      keeps_both_(double(solution.stride()) * double(size_) * sizeof(double) <= working_memory),
      values_(allocate(solution.stride() * size_)),
      continuations_(allocate((keeps_both_ ? solution.stride() : 1) * size_)) {}

void Playback::recompute(std::size_t first) {
    const Scheme& scheme = solution_.scheme();
    const double* continuation = solution_.held(latest_);
    for (std::size_t step = latest_;; --step) {
        const Stage stage = scheme.stage(solution_.problem(), step);
        scheme.maximise(step, stage, continuation, values(step), control_);
        if (step == first) return;
        scheme.expect(step - 1, values(step), continuation_before(step), control_);
        continuation = continuation_before(step);
        control_.poll();
    }
}

void Playback::turn_to(std::size_t step) {
    const std::size_t horizon = solution_.problem().horizon(), next = step + 1;
    const bool fresh = next > latest_;
    if (fresh) {
        latest_ = next == horizon ? horizon : next + (horizon - 1 - next) % solution_.stride();
        recompute(next);
    }
    next_values_ = values(next);
    continuation_ = solution_.held(step);
    if (continuation_) return;
    if (fresh || !keeps_both_) {
        solution_.scheme().expect(step, next_values_, continuation_before(next), control_);
    }
    continuation_ = continuation_before(next);
}

}  // namespace storvex
