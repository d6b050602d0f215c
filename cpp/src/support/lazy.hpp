#pragma once

#include <atomic>
#include <memory>

namespace storvex {

/// Something that is made on first use. It is safe on many threads, and takes no lock: two may both
/// make it, and then share the one that was ready first.
template <class Item>
class Lazy {
public:
    Lazy() = default;
    ~Lazy() { delete item_.load(); }

    template <class Make>
    const Item& get(Make make) const {
        const Item* item = item_.load();
        if (item) return *item;
        auto made = std::make_unique<const Item>(make());
        return item_.compare_exchange_strong(item, made.get()) ? *made.release() : *item;
    }

private:
    mutable std::atomic<const Item*> item_{nullptr};
};

}  // namespace storvex
