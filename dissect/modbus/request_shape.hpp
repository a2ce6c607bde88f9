// What must be remembered of a request to know its reply, or its repetition, when it comes.
#pragma once

#include <array>

#include "base/bytes.hpp"

namespace bustap {

enum class Fit : std::uint8_t {
  none,
  function_only,  // the right function, but not the length or the echo that was asked for
  exact,
};

class RequestShape {
 public:
  RequestShape() = default;
  explicit RequestShape(Bytes pdu);

  std::uint8_t function() const { return head_[0]; }

  // The length of the reply's PDU, or 0 where the request does not fix it.
  std::size_t reply_length() const { return reply_length_; }

  Fit fit(Bytes reply) const;
  bool is_repeated_by(Bytes pdu) const;
  bool operator==(const RequestShape&) const = default;

 private:
  std::array<std::uint8_t, 8> head_{};
  std::uint32_t tail_hash_ = 0;
  std::uint16_t length_ = 0;
  std::uint16_t reply_length_ = 0;
};

}  // namespace bustap
