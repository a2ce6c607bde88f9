// Quantiles of durations in bounded memory.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <vector>

#include "base/time.hpp"

namespace bustap {

// Each doubling has 128 buckets, made when first hit, and a bucket stands for the mean of what fell into it.
// So a quantile is within 0.8 % of the true one, and exact for a constant.
class Histogram {
 public:
  void add(Nanos value) {
    value = value < 0 ? 0 : value;
    const auto bits = static_cast<std::uint64_t>(value);
    const auto octave = static_cast<std::size_t>(std::bit_width(bits >> kBucketBits));
    if (octave >= octaves_.size() || !octaves_[octave]) make_octave(octave);
    Bucket& bucket = (*octaves_[octave])[(octave == 0 ? bits : bits >> (octave - 1)) % kBuckets];
    ++bucket.count;
    bucket.sum += static_cast<double>(value);
    min_ = count_ == 0 || value < min_ ? value : min_;
    max_ = value > max_ ? value : max_;
    ++count_;
  }

  std::uint64_t count() const { return count_; }
  Nanos min() const { return min_; }
  Nanos max() const { return max_; }

  // The nearest-rank quantile; 0 when empty.
  Nanos quantile(double share) const;

  // How many values are at most `limit`.
  std::uint64_t count_up_to(Nanos limit) const;

 private:
  static constexpr unsigned kBucketBits = 7;
  static constexpr std::size_t kBuckets = std::size_t{1} << kBucketBits;
  struct Bucket {
    std::uint64_t count = 0;
    double sum = 0;
    Nanos mean() const;
  };
  using Octave = std::array<Bucket, kBuckets>;

  void make_octave(std::size_t octave);

  std::vector<std::unique_ptr<Octave>> octaves_;
  std::uint64_t count_ = 0;
  Nanos min_ = 0;
  Nanos max_ = 0;
};

}  // namespace bustap
