// The marks are those of PARMRK in termios(3). A pty makes no errors, so only here are they all seen.
#include "capture/live/marked_bytes.hpp"

#include <gtest/gtest.h>

namespace bustap {
namespace {

TEST(MarkedBytes, GivesTheSameBytesAndErrorsHoweverTheReadsAreCut) {
  // 01, a plain FF, a plain 00, 41 with an error, a break, FF with an error, a plain 00, a plain FF.
  const ByteVector marked{0x01, 0xFF, 0xFF, 0x00, 0xFF, 0x00, 0x41, 0xFF,
                          0x00, 0x00, 0xFF, 0x00, 0xFF, 0x00, 0xFF, 0xFF};
  for (std::size_t first = 0; first <= marked.size(); ++first) {
    for (std::size_t second = first; second <= marked.size(); ++second) {
      MarkedBytes marks;
      SerialData data;
      marks.unmark(Bytes(marked).first(first), data);
      marks.unmark(Bytes(marked).subspan(first, second - first), data);
      marks.unmark(Bytes(marked).subspan(second), data);
      EXPECT_EQ(data.bytes, (ByteVector{0x01, 0xFF, 0x00, 0x41, 0x00, 0xFF, 0x00, 0xFF})) << first << ' ' << second;
      EXPECT_EQ(data.errors, (std::vector<std::size_t>{3, 4, 5})) << first << ' ' << second;
    }
  }
}

TEST(MarkedBytes, KeepsAnFfThatCameBeforeMarkingWasSwitchedOn) {
  MarkedBytes marks;
  SerialData data;
  marks.unmark(ByteVector{0xFF, 0x41}, data);
  EXPECT_EQ(data.bytes, (ByteVector{0xFF, 0x41}));
  EXPECT_TRUE(data.errors.empty());
}

}  // namespace
}  // namespace bustap
