#pragma once

#include <sstream>
#include <stdexcept>
#include <string>

namespace storvex {

/// Work that cannot fit in memory. Wrong input throws std::invalid_argument.
struct TooLarge : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// Throws an Error whose message is the parts, joined.
template <class Error = std::invalid_argument, class... Parts>
[[noreturn]] void fail(const Parts&... parts) {
    std::ostringstream message;
    (message << ... << parts);
    throw Error(message.str());
}

template <class... Parts>
void require(bool condition, const Parts&... parts) {
    if (!condition) fail(parts...);
}

/// The bytes that this process may hope to use: the machine's memory, or its container's limit.
double machine_memory();

/// Throws TooLarge if `bytes` exceeds machine_memory(). Sizes are worked out as doubles, which
/// cannot overflow, and pass through here before they become integers.
void require_memory(double bytes, const char* what, const char* advice);

}  // namespace storvex
