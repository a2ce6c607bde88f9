// Seeded random numbers that are the same with every compiler, which those of <random>'s distributions are not.
#pragma once

#include <cstdint>
#include <initializer_list>

#include "base/bytes.hpp"

namespace bustap::sim {

class Rng {
 public:
  explicit Rng(std::uint64_t seed) : state_(seed) {}

  // SplitMix64.
  std::uint64_t next() {
    std::uint64_t mixed = state_ += 0x9E3779B97F4A7C15;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB;
    return mixed ^ mixed >> 31;
  }

  // Both ends are included.
  template <typename T>
  T between(T least, T most) {
    return static_cast<T>(static_cast<std::uint64_t>(least) + next() % (static_cast<std::uint64_t>(most - least) + 1));
  }

  bool chance(double probability) { return static_cast<double>(next() >> 11) < probability * 0x1p53; }

  template <typename T>
  T one_of(std::initializer_list<T> choices) {
    return choices.begin()[next() % choices.size()];
  }

  ByteVector bytes(std::size_t count) {
    ByteVector random(count);
    for (std::uint8_t& byte : random) byte = static_cast<std::uint8_t>(next());
    return random;
  }

 private:
  std::uint64_t state_;
};

}  // namespace bustap::sim
