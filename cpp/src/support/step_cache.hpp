#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <vector>

#include "support/lazy.hpp"
#include "support/machine.hpp"

namespace storvex {

/// Something for each step, which steps with the same key share. It is made on first use, and is
/// safe on many threads once all steps have been added.
template <class Item>
class StepCache {
    using Slot = std::uint32_t;

public:
    /// Every step may have a key of its own, so only the first `room` keys keep their item.
    explicit StepCache(std::size_t room) : room_(room) {}

    /// Adds a step with the key of the last.
    void repeat_step() { slots_.push_back(slots_.back()); }

    void add_step(const std::vector<double>& key) {
        if (!slots_.empty() && key == latest_) return repeat_step();
        auto found = known_.find(key);
        if (found == known_.end() && items_.size() < room_) {
            found = known_.emplace(key, Slot(items_.size())).first;
            items_.emplace_back();
        }
        slots_.push_back(found == known_.end() ? none : found->second);
        latest_ = key;
    }

    /// Whether a step is known to have the item of the one before it.
    bool repeats(std::size_t step) const {
        return step > 0 && slots_[step] != none && slots_[step] == slots_[step - 1];
    }

    /// The item is valid while the cache lives.
    template <class Make>
    std::shared_ptr<const Item> get(std::size_t step, Make make) const {
        if (slots_[step] == none) return std::make_shared<const Item>(make());
        return unowned(&items_[slots_[step]].get(make));
    }

private:
    static constexpr Slot none = -1;

    std::size_t room_;
    std::map<std::vector<double>, Slot> known_;
    std::vector<double> latest_;
    std::vector<Slot> slots_;  ///< by step
    std::deque<Lazy<Item>> items_;
};

}  // namespace storvex
