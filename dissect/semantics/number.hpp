// A number that prints as the device meant it: 87.6 and not 87.60000000000001, and all 64 bits of a counter.
#pragma once

#include <cstdint>
#include <string>

namespace bustap {

class Number {
 public:
  static constexpr std::size_t kMaxLength = 48;
  static constexpr int kMaxDecimals = 18;

  Number() = default;
  // `digits` × 10^-`decimals`.
  static Number fixed(std::int64_t digits, int decimals = 0);
  static Number whole(std::uint64_t value);
  // Empty if not finite.
  static Number real(double value);

  explicit operator bool() const { return form_ != Form::none; }
  double to_double() const;

  // Valid in JSON. Needs kMaxLength bytes, and returns the end.
  char* write(char* out) const;
  std::string to_string() const;

 private:
  enum class Form : std::uint8_t { none, fixed, real };
  Form form_ = Form::none;
  bool negative_ = false;
  std::uint8_t decimals_ = 0;
  std::uint64_t size_ = 0;  // the digits, or the bits of the double
};

// value = raw × scale + offset, in whole numbers where both are short decimals.
class Scaling {
 public:
  Scaling() = default;
  Scaling(double scale, double offset);

  double scale() const { return scale_; }
  double offset() const { return offset_; }
  bool is_identity() const { return scale_ == 1 && offset_ == 0; }

  Number apply(std::int64_t raw) const;
  Number apply(double raw) const { return Number::real(raw * scale_ + offset_); }

 private:
  double scale_ = 1;
  double offset_ = 0;
  int decimals_ = 0;  // negative if there is no short decimal form
  std::int64_t whole_scale_ = 1;
  std::int64_t whole_offset_ = 0;
};

}  // namespace bustap
