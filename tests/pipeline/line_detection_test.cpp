// Telling the parity from the characters that a UART complains of, which a pty never does.
#include "pipeline/live/line_detection.hpp"

#include <gtest/gtest.h>

#include <bit>

#include "tests/support/frames.hpp"

namespace bustap::sim {
namespace {

// The bit after the eight of data. Without parity, that is the stop bit.
bool ninth_bit(std::uint8_t byte, char parity) {
  return parity == 'N' || (std::popcount(byte) % 2 == 1) == (parity == 'E');
}

SerialData heard(char sent, char listening) {
  SerialData sample;
  append(sample.bytes, rtu_frame(3, read_request(3, 0, 4)));
  append(sample.bytes, rtu_frame(3, counted(3, words({2301, 0, 4998, 17}))));
  for (std::size_t at = 0; at < sample.bytes.size(); ++at) {
    if (ninth_bit(sample.bytes[at], sent) != ninth_bit(sample.bytes[at], listening)) sample.errors.push_back(at);
  }
  return sample;
}

TEST(LineDetection, FindsEachParityWhetherItListensWithoutOrWithEven) {
  for (const char listening : {'N', 'E'}) {
    for (const char sent : {'N', 'E', 'O'}) {
      EXPECT_EQ(judge_sample(heard(sent, listening), {.baud = 19200, .parity = listening}),
                (LineSettings{.baud = 19200, .parity = sent}))
          << sent << " heard as " << listening;
    }
  }
}

TEST(LineDetection, OneDamagedCharacterIsNoParity) {
  SerialData sample = heard('N', 'N');
  sample.errors.push_back(0);
  EXPECT_EQ(judge_sample(sample, {}), LineSettings{});
}

TEST(LineDetection, BytesWithoutAFrameGiveNoSettings) {
  EXPECT_FALSE(judge_sample({}, {}));
  EXPECT_FALSE(judge_sample({.bytes = ByteVector(40, 0xF8)}, {}));
}

}  // namespace
}  // namespace bustap::sim
