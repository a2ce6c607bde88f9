#include "base/histogram.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "tests/support/rng.hpp"

namespace bustap {
namespace {

TEST(Histogram, QuantilesAreWithinTheStatedErrorOfTheExactOnes) {
  sim::Rng rng(3);
  Histogram histogram;
  std::vector<Nanos> values;
  for (int count = 0; count < 20000; ++count) {
    values.push_back(rng.between<Nanos>(0, rng.one_of({Nanos{90}, kMillisecond, kSecond, 3600 * kSecond})));
    histogram.add(values.back());
  }
  std::ranges::sort(values);
  EXPECT_EQ(histogram.min(), values.front());
  EXPECT_EQ(histogram.max(), values.back());
  for (int percent = 1; percent < 100; ++percent) {
    const double share = percent / 100.0;
    const auto exact = static_cast<double>(values[static_cast<std::size_t>(std::ceil(share * 20000)) - 1]);
    EXPECT_NEAR(static_cast<double>(histogram.quantile(share)), exact, exact * 0.008) << percent;
  }
}

TEST(Histogram, AConstantComesBackExactly) {
  Histogram histogram;
  for (const Nanos value : {Nanos{1}, Nanos{12'345'678}, Nanos{12'345'678}, Nanos{12'345'678}, kSecond})
    histogram.add(value);
  EXPECT_EQ(histogram.quantile(0.5), 12'345'678);
  EXPECT_EQ(histogram.count_up_to(20 * kMillisecond), 4U);
}

}  // namespace
}  // namespace bustap
