// The parts below the solver, each against a derivation or brute force.

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <random>

#include "check.hpp"
#include "envelope/nearest.hpp"
#include "hermite/band.hpp"
#include "regression/inner_shocks.hpp"
#include "support/machine.hpp"
#include "support/normal.hpp"

using namespace storvex;

namespace {

void test_random_numbers_are_normal_and_independent() {
    constexpr int count = 200000;
    double mean = 0, square = 0, fourth = 0, by_step = 0, by_path = 0;
    for (std::uint64_t i = 0; i < count; ++i) {
        const auto draw = [&](std::uint64_t path, std::uint64_t step) {
            return Random(0, Stream::paths, i / 400 + path, i % 400 + step).normal();
        };
        const double z = draw(0, 0);
        mean += z, square += z * z, fourth += z * z * z * z;
        by_step += z * draw(0, 1), by_path += z * draw(1, 0);
    }
    // Four standard errors. The variances of z, z² and z⁴ are 1, 2 and 96.
    const double error = 4 / std::sqrt(count);
    for (const double sum : {mean, by_step, by_path}) CHECK(near(sum / count, 0, error));
    CHECK(near(square / count, 1, error * std::sqrt(2)));
    CHECK(near(fourth / count, 3, error * std::sqrt(96)));
}

void test_normal_numbers_fill_each_bin_of_their_law() {
    constexpr int draws = 4000000, bins = 182;  // of 0.05, and the two tails beyond 4.5
    std::vector<double> counts(bins);
    Random random(0, Stream::paths, 0, 0);
    for (int i = 0; i < draws; ++i) {
        ++counts[std::size_t(std::clamp(20 * random.normal() + bins / 2, 0.0, bins - 1.0))];
    }
    const auto below = [](int edge) {
        if (edge % bins == 0) return double(edge / bins);
        return std::erfc(-(edge - bins / 2) / 20.0 / std::sqrt(2)) / 2;
    };
    double misfit = 0;
    for (int bin = 0; bin < bins; ++bin) {
        const double expected = draws * (below(bin + 1) - below(bin));
        misfit += std::pow(counts[std::size_t(bin)] - expected, 2) / expected;
    }
    CHECK(near(misfit, bins - 1, 4 * std::sqrt(2 * (bins - 1))));  // chi-squared
}

void test_the_quick_quantile_inverts_the_normal_tail() {
    const NormalTail beyond;
    for (double tail = 0.5; tail > 1e-12; tail *= 0.99973) {
        const NormalAt at(beyond(tail));
        CHECK(std::abs(at.tail - tail) < 1e-8 * at.density);
    }
}

// For a standard normal x and y, E exp(y) = exp(1 / 2) and E max(x, y) = 1 / sqrt(π).
void test_inner_shocks_have_no_bias_and_little_noise() {
    const Linear additive(2, 2, {0, 0}, {1, 0, 0, 1}, {1, 0, 0, 1});
    const Linear geometric = Linear::geometric(2, {0, 0}, {1, 0.5, 0, 1});
    for (const std::size_t wanted : {1, 6, 64}) {
        const auto check = [&](const Linear& dynamics, double start, auto value, double mean,
                               double variance) {
            constexpr int trials = 20000;
            InnerShocks inner(dynamics, wanted);
            const std::size_t count = inner.weights().size();
            std::vector<double> next(2 * count), state(2, start);
            double error = 0, square = 0;
            for (std::uint64_t trial = 0; trial < trials; ++trial) {
                Random random(0, Stream::nested, trial, 0);
                inner.advance(0, state.data(), random, next.data());
                double off = -mean;
                for (std::size_t n = 0; n < count; ++n)
                    off += inner.weights()[n] * value(&next[2 * n]);
                error += off / trials, square += off * off / trials;
            }
            CHECK(near(error, 0, 4 * std::sqrt(square / trials)));
            if (wanted == 64) CHECK(square < 0.6 * variance / 64);  // that of independent draws
        };
        const double pi = std::acos(-1.0);
        check(
            additive, 0, [](const double* x) { return std::max(x[0], x[1]); }, 1 / std::sqrt(pi),
            1 - 1 / pi);
        check(
            geometric, 1, [](const double* x) { return x[1]; }, std::exp(0.5),
            std::exp(2) - std::exp(1));
    }
}

void test_an_axis_finds_each_cell() {
    for (const double shift : {0.0, -50.0, 1e6}) {
        std::vector<double> points = normals(200), queries = normals(2000);
        for (double& y : points) y = shift + y * y * y;
        for (double& y : queries) y = shift + y * y * y;
        std::sort(points.begin(), points.end());
        queries.insert(queries.end(), points.begin(), points.end());
        queries.insert(queries.end(), {-HUGE_VAL, -0.0, 0.0, 1e300, HUGE_VAL});
        const Axis axis(points);
        for (const double y : queries) {
            const auto above = std::upper_bound(points.begin(), points.end(), y);
            CHECK(axis.locate(y) == std::size_t(above - points.begin()));
        }
        CHECK(axis.locate(std::nan("")) <= axis.size());
    }
}

void test_a_band_gives_the_mean_of_a_parabola() {
    std::vector<double> points, squares;
    for (int i = -40; i <= 41; ++i) points.push_back(std::sinh(i / 12.0));
    for (const double y : points) squares.push_back(y * y);
    const Axis axis(points);
    const Linear normal(1, 1, {0}, {1}, {1});
    const Linear skewed(1, 1, {0}, {1}, {1}, {3, 0.5}, {0.2, 0.8});  // mean 1, variance 1
    for (const AxisNoise& noise : {AxisNoise{normal, 0.7}, {normal, 0}, {skewed, -0.7}}) {
        std::vector<double> means(points.size());
        Band(axis, -0.5, noise, Control()).apply(squares.data(), 1, 1, means.data(), Control());
        for (std::size_t i = 0; i < points.size(); ++i) {
            CHECK(near(means[i], squares[i] / 4 + noise.scale * noise.scale, 1e-8));
        }
    }
}

void test_the_tree_finds_the_nearest_points_in_any_units() {
    constexpr std::size_t k = 3, count = 300;
    const double mixing[] = {1e4, 0, 0, 1, 0.1, 0, 0, 0, 1e-3};
    const auto points = transformed(Matrix(k, mixing), normals(k * count));
    const Matrix metric = covariance_of(points, k).inverse();
    const Nearest tree(points, k);
    for (std::size_t wanted = 1; wanted < 40; ++wanted) {
        const auto query = transformed(Matrix(k, mixing), normals(k));
        Nearest::Found all, found;
        for (Index i = 0; i < count; ++i) {
            std::vector<double> away = query;
            add_scaled(-1, &points[i * k], k, away.data());
            all.emplace_back(dot(away.data(), transformed(metric, away).data(), k), i);
        }
        tree.find(query.data(), wanted, found);
        std::sort(all.begin(), all.end());
        std::sort(found.begin(), found.end());
        CHECK(found.size() == wanted);
        for (std::size_t i = 0; i < wanted; ++i) CHECK(found[i].second == all[i].second);
    }
}

Quota quota_of(const std::vector<std::pair<const char*, const char*>>& files) {
    namespace fs = std::filesystem;
    const fs::path root = "quota-" + std::to_string(std::random_device()());
    for (const auto& [name, text] : files) {
        fs::create_directories((root / name).parent_path());
        std::ofstream(root / name) << text;
    }
    const Quota quota = read_quota(root.string());
    fs::remove_all(root);
    return quota;
}

void test_a_containers_quota_is_read() {
    const Quota second = quota_of({{"proc/self/cgroup", "0::/pod/box\n"},
                                   {"sys/fs/cgroup/pod/box/cpu.max", "max 100000\n"},
                                   {"sys/fs/cgroup/pod/box/memory.max", "1000000\n"},
                                   {"sys/fs/cgroup/pod/cpu.max", "250000 100000\n"}});
    CHECK(second.cpus == 2.5 && second.bytes == 1e6);
    const Quota first = quota_of({{"proc/self/cgroup", "4:memory:/box\n3:cpu,cpuacct:/box\n"},
                                  {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000\n"},
                                  {"sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n"}});
    CHECK(first.cpus == 0.5 && std::isinf(first.bytes));
    for (const std::string mount : {"cpu,cpuacct", "cpu"}) {
        const std::string in = "sys/fs/cgroup/" + mount + "/cpu.cfs_";
        CHECK(quota_of({{"proc/self/cgroup", "3:cpuacct,cpu:/box\n"},
                        {(in + "quota_us").c_str(), "150000\n"},
                        {(in + "period_us").c_str(), "100000\n"}})
                  .cpus == 1.5);
    }
    CHECK(std::isinf(quota_of({}).cpus));
}

}  // namespace

int main() {
    test_random_numbers_are_normal_and_independent();
    test_normal_numbers_fill_each_bin_of_their_law();
    test_the_quick_quantile_inverts_the_normal_tail();
    test_inner_shocks_have_no_bias_and_little_noise();
    test_an_axis_finds_each_cell();
    test_a_band_gives_the_mean_of_a_parabola();
    test_the_tree_finds_the_nearest_points_in_any_units();
    test_a_containers_quota_is_read();
}
