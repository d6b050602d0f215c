#include "operation/filters.hpp"

#include "solver/kernels.hpp"

namespace storvex::operation {

std::vector<double> softened(const double* values, const double* limits, std::size_t count) {
    std::vector<double> out(count);
    for (std::size_t i = 0; i < count; ++i) out[i] = softened(values[i], limits[i]);
    return out;
}

std::vector<double> robust_averages(double first, const double* values, const double* limits,
                                    std::size_t count, double decay) {
    std::vector<double> averages(1 + count, first);
    for (std::size_t i = 0; i < count; ++i) {
        averages[i + 1] = followed(averages[i], values[i], decay, limits[i]);
    }
    return averages;
}

std::vector<double> decayed_sums(const std::vector<double>& first, const double* rows,
                                 std::size_t count, double decay) {
    const std::size_t width = first.size();
    std::vector<double> sums(first);
    sums.resize((1 + count) * width);
    for (std::size_t i = 0; i < count * width; ++i) sums[i + width] = decay * sums[i] + rows[i];
    return sums;
}

std::vector<double> blurred_rows(const double* rows, std::size_t count, std::size_t width,
                                 const std::vector<double>& kernel) {
    std::vector<double> blurred(count * width), around(width + kernel.size() - 1);
    for (std::size_t row = 0; row < count; ++row) {
        for (std::size_t i = 0, at = (width - kernel.size() / 2) % width; i < around.size(); ++i) {
            around[i] = rows[row * width + at];
            if (++at == width) at = 0;
        }
        kernels().combine(around.data(), 1, nullptr, kernel.data(), kernel.size(), width,
                          &blurred[row * width]);
    }
    return blurred;
}

}  // namespace storvex::operation
