// Undoes a tty's PARMRK marking: FF 00 x is the byte x with an error, and FF FF is a plain FF (termios(3)).
#pragma once

#include <vector>

#include "base/bytes.hpp"

namespace bustap {

struct SerialData {
  ByteVector bytes;
  std::vector<std::size_t> errors;  // where in `bytes`: parity or framing errors, or a break if the byte is 00
};

class MarkedBytes {
 public:
  // Appends to `data`. A mark may be split between two calls.
  void unmark(Bytes marked, SerialData& data) {
    for (const std::uint8_t byte : marked) {
      if (seen_ == 0 && byte == 0xFF) {
        seen_ = 1;
      } else if (seen_ == 1 && byte == 0x00) {
        seen_ = 2;
      } else {
        if (seen_ == 1 && byte != 0xFF) data.bytes.push_back(0xFF);
        if (seen_ == 2) data.errors.push_back(data.bytes.size());
        data.bytes.push_back(byte);
        seen_ = 0;
      }
    }
  }

 private:
  int seen_ = 0;  // bytes of a mark
};

}  // namespace bustap
