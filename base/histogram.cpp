#include "base/histogram.hpp"

#include <algorithm>
#include <cmath>

namespace bustap {

Nanos Histogram::Bucket::mean() const { return std::llround(sum / static_cast<double>(count)); }

void Histogram::make_octave(std::size_t octave) {
  if (octave >= octaves_.size()) octaves_.resize(octave + 1);
  octaves_[octave] = std::make_unique<Octave>();
}

Nanos Histogram::quantile(double share) const {
  const auto rank =
      std::max<std::uint64_t>(1, static_cast<std::uint64_t>(std::ceil(share * static_cast<double>(count_))));
  if (rank >= count_) return max_;
  std::uint64_t seen = 0;
  for (const auto& octave : octaves_) {
    if (!octave) continue;
    for (const Bucket& bucket : *octave) {
      seen += bucket.count;
      if (seen >= rank) return std::clamp(bucket.mean(), min_, max_);
    }
  }
  return max_;
}

std::uint64_t Histogram::count_up_to(Nanos limit) const {
  if (limit >= max_) return count_;
  std::uint64_t seen = 0;
  for (const auto& octave : octaves_) {
    if (!octave) continue;
    for (const Bucket& bucket : *octave) {
      if (bucket.count > 0 && bucket.mean() > limit) return seen;
      seen += bucket.count;
    }
  }
  return seen;
}

}  // namespace bustap
