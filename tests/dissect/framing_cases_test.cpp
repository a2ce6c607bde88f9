// The troubles of real serial lines, one test each, through an exact clock, a 16 ms adapter and no clock at all.
#include <gtest/gtest.h>

#include "tests/support/frames.hpp"
#include "tests/support/line_run.hpp"

namespace bustap::sim {
namespace {

ByteVector ask(std::uint8_t unit, std::uint16_t address, std::uint16_t count) {
  return rtu_frame(unit, read_request(3, address, count));
}
ByteVector answer(std::uint8_t unit, const Registers& registers) {
  return rtu_frame(unit, counted(3, words(registers)));
}

// A line on which two units have been heard, so that the case under test is not also the start of the capture.
Wire known_line() {
  Wire wire;
  wire.request(ask(2, 0, 3)).response(answer(2, {7, 8, 9})).request(ask(1, 9, 1)).response(answer(1, {5}));
  return wire;
}

void expect_frames(const Wire& wire, const LineRun& run, const std::string& outline) {
  Score score;
  score.add(wire, run);
  EXPECT_EQ(score.first_fault, "");
  EXPECT_EQ(run.all_bytes(), wire.bytes);
  EXPECT_EQ(run.outline(), "request response request response " + outline + " request response");
}

void expect_with_times(Wire wire, const std::string& outline, bool also_without = false) {
  wire.request(ask(2, 0, 3), 60 * kMillisecond).response(answer(2, {7, 8, 9}));
  for (const Adapter adapter : {Adapter::logic_analyzer, Adapter::usb_16ms, Adapter::fifo_32}) {
    SCOPED_TRACE(kAdapterNames[static_cast<std::size_t>(adapter)]);
    expect_frames(wire, run_line(wire, adapter), outline);
  }
  SCOPED_TRACE("without times");
  if (also_without) expect_frames(wire, run_line({{.bytes = wire.bytes}}, {.timed = false}), outline);
}

void expect_always(const Wire& wire, const std::string& outline) { expect_with_times(wire, outline, true); }

// The first value that gives the frame a CRC whose last byte is 00.
template <typename Make>
ByteVector ending_in_zero(Make make) {
  std::uint16_t value = 0;
  while (make(value).back() != 0) ++value;
  return make(value);
}

TEST(FieldCases, AStrayByteIsNoiseOfItsOwnAndTheFrameStaysSound) {
  Wire wire = known_line();
  wire.request(ask(1, 0, 1))
      .junk(hex("ff"))
      .wait(9 * kMillisecond)
      .junk(hex("00"))
      .response(answer(1, {0x6D60}), 0)
      .junk(hex("00"));
  expect_always(wire, "request noise noise response noise");
}

TEST(FieldCases, ABroadcastIsNoStrayZeroAndItsRepetitionNoReply) {
  const ByteVector broadcast = rtu_frame(0, read_request(6, 1, 7));
  expect_always(known_line().request(broadcast).request(broadcast, 100 * kMillisecond), "request request");
}

TEST(FieldCases, AReplyThatIsTheTwinOfItsRequestIsTheReply) {
  for (const ByteVector& pdu : {hex("05 0001 ff00"), hex("06 000a 0005"), hex("08 0000 a537"),
                                hex("15 09 06 0004 0007 0001 06af"), hex("16 0004 00f2 0025")}) {
    const ByteVector twin = rtu_frame(1, pdu);
    expect_always(known_line().request(twin).response(twin).request(twin).response(twin),
                  "request response request response");
  }
}

TEST(FieldCases, ARepeatedWriteToADeadSlaveIsNoReply) {
  const ByteVector write = rtu_frame(9, read_request(6, 1, 1));
  Wire wire = known_line();
  wire.request(write).request(write, 500 * kMillisecond).request(write, 500 * kMillisecond).wait(440 * kMillisecond);
  expect_with_times(wire, "request request request");
}

TEST(FieldCases, AWriteThatIsAnsweredOnlyTheSecondTime) {
  const ByteVector write = rtu_frame(1, read_request(6, 1, 1));
  expect_with_times(known_line().request(write).request(write, 500 * kMillisecond).response(write),
                    "request request response");
}

TEST(FieldCases, ASlowReplyToAWriteIsStillItsReply) {
  const ByteVector write = rtu_frame(1, read_request(6, 1, 1));
  expect_always(known_line().request(write).response(write, 600 * kMillisecond), "request response");
}

TEST(FieldCases, RequestsToADeadSlaveFollowEachOther) {
  expect_always(known_line().request(ask(9, 0, 2)).request(ask(9, 0, 2), 500 * kMillisecond).wait(440 * kMillisecond),
                "request request");
}

TEST(FieldCases, ACrcThatEndsInZeroKeepsItsLastByte) {
  const ByteVector reply = ending_in_zero([](std::uint16_t value) { return answer(1, {value}); });
  expect_always(known_line().request(ask(1, 0, 1)).response(reply), "request response");
  const ByteVector vendor =
      ending_in_zero([](std::uint16_t value) { return rtu_frame(1, hex("44") + words({value})); });
  expect_always(known_line().request(rtu_frame(1, hex("44"))).response(vendor), "request response");
}

TEST(FieldCases, AFrameThatLostItsLastZeroIsDamaged) {
  ByteVector reply = ending_in_zero([](std::uint16_t value) { return answer(1, {value, 1, 2}); });
  reply.pop_back();
  expect_always(known_line().request(ask(1, 0, 3)).wait(12 * kMillisecond).junk(reply), "request bad-checksum");
}

TEST(FieldCases, TheOpenRequestDecidesBetweenAReplyAndARequestWithAStrayZero) {
  const ByteVector both = hex("01 03 04 00 00 01 85 3a");
  expect_always(known_line().request(ask(1, 0, 2)).response(both + hex("00")), "request response");
  expect_always(known_line().request(both).junk(hex("00")).response(answer(1, {1})), "request noise response");
}

TEST(FieldCases, ALineHeldLowIsNoiseAlthoughItPassesTheCrc) {
  Wire wire = known_line();
  wire.wait(30 * kMillisecond).junk(hex("ffff") + ByteVector(40, 0));
  expect_always(wire, "noise");
}

TEST(FieldCases, AFrameInsideRegisterDataStaysData) {
  const ByteVector tunnelled = rtu_frame(1, counted(3, ask(2, 0, 3)));
  expect_always(known_line().request(ask(1, 0, 4)).response(tunnelled), "request response");
}

TEST(FieldCases, EachKindOfDamageIsOneDamagedFrame) {
  const ByteVector reply = answer(1, {10, 20, 30, 40});
  for (std::size_t place = 0; place < reply.size(); ++place) {
    SCOPED_TRACE(place);
    ByteVector flipped = reply;
    flipped[place] ^= 0x20;
    ByteVector shortened = reply;
    shortened.erase(shortened.begin() + static_cast<std::ptrdiff_t>(place));
    const ByteVector cut(reply.begin(), reply.begin() + static_cast<std::ptrdiff_t>(std::max<std::size_t>(place, 1)));
    for (const ByteVector& damaged : {flipped, shortened, cut}) {
      expect_always(known_line().request(ask(1, 0, 4)).wait(12 * kMillisecond).junk(damaged), "request bad-checksum");
    }
  }
}

TEST(FieldCases, AVendorsOwnBlocksBetweenTheFramesAreNoise) {
  Wire wire = known_line();
  wire.wait(30 * kMillisecond).junk(hex("a5 5a 10 77 21 9c 33 01 03 e2 7e 7e"));
  expect_always(wire, "noise");
}

TEST(FieldCases, DialectsOfPublicFunctionsAreFound) {
  Wire wire = known_line();
  wire.request(ask(0xB0, 8, 4)).response(rtu_frame(0xB0, hex("03 0004 0301 00b0")));  // a 16-bit byte count
  wire.request(rtu_frame(0x7E, hex("ff a0030008"))).wait(100 * kMillisecond);
  expect_with_times(wire, "request response request");
}

TEST(FieldCases, AReplyLongerThanTheSpecificationAllowsIsFound) {
  expect_always(known_line().request(ask(1, 0, 127)).response(answer(1, Registers(127, 0x1234))), "request response");
}

TEST(FieldCases, AsciiAndRtuCanShareALine) {
  expect_always(known_line().request(ascii_frame(7, read_request(4, 0, 1))).response(ascii_frame(7, hex("04 02 0001"))),
                "request response");
}

TEST(FieldCases, RenacsOwnFramesAreFoundAmongModbus) {
  const ByteVector query = hex("aa 55 01 00 00 fe ee 00 00 02 ec");  // as its manual prints it
  expect_always(known_line().request(query).response(renac_frame(hex("00fe 0100 ee 80 02 4142"))), "request response");
}

TEST(FieldCases, OneDirectionAloneIsFound) {
  Wire requests;
  Wire replies;
  for (std::uint16_t count = 1; count < 30; ++count) {
    requests.request(ask(1, 0x0300, count), 70 * kMillisecond).request(rtu_frame(1, read_request(6, 1, count)));
    replies.response(answer(1, Registers(count, 3)), 70 * kMillisecond)
        .response(rtu_frame(1, read_request(6, 1, count)), 70 * kMillisecond);
  }
  for (const Wire& wire : {requests, replies}) {
    Score score;
    score.add(wire, run_line(wire, Adapter::usb_16ms));
    EXPECT_EQ(score.first_fault, "");
  }
}

TEST(FieldCases, AUnitThatConfirmsABroadcastIsReplying) {
  const ByteVector write = read_request(6, 0x10, 7);
  expect_with_times(known_line().request(rtu_frame(0, write)).response(rtu_frame(2, write)), "request response");
}

TEST(FieldCases, AReplyWithAByteTooManyIsNoRequest) {
  expect_always(known_line().request(ask(1, 0, 1)).response(rtu_frame(1, hex("03 02 0005 55"))), "request response");
}

TEST(FieldCases, TheEchoOfAWriteIsNotItsReply) {
  const ByteVector write = rtu_frame(1, read_request(6, 1, 1));
  Wire wire;
  for (int count = 0; count < 3; ++count)
    wire.request(write, kSecond).request(write, 0).response(write, 30 * kMillisecond);
  const LineRun run = run_line(wire, Adapter::logic_analyzer);
  ASSERT_EQ(run.findings.size(), 1U);
  EXPECT_EQ(run.findings[0].code, FindingCode::echo);
  EXPECT_EQ(run.findings[0].count, 3U);
}

TEST(FieldCases, DamageThatEndsInAaBeforeUnit85IsNoEnvelope) {
  Wire wire = known_line();
  wire.request(ask(85, 0, 1)).response(answer(85, {1})).wait(30 * kMillisecond).junk(hex("02 04 08 23 00 29 cf aa"));
  expect_always(wire.request(ask(85, 0, 1), 500 * kMillisecond).response(answer(85, {1})),
                "request response bad-checksum request response");
}

TEST(AsciiFraming, SevenBitCharactersAreReadWhateverIsInTheEighthBit) {
  const auto stop_bit = [](std::uint8_t /*byte*/) { return true; };
  const auto even_parity = [](std::uint8_t byte) { return std::popcount(byte) % 2 == 1; };
  for (const auto eighth_bit : {+stop_bit, +even_parity}) {
    ByteVector frame = ascii_frame(0x11, read_request(3, 0x6B, 3));
    for (std::uint8_t& byte : frame) byte |= static_cast<std::uint8_t>(eighth_bit(byte) ? 0x80 : 0);
    expect_always(known_line().request(frame).wait(200 * kMillisecond), "request");
  }
}

TEST(AsciiFraming, DamageThatTheLrcCannotSeeIsStillDamage) {
  const ByteVector sound = ascii_frame(0x11, read_request(3, 0x6B, 3));
  ByteVector other_case = sound;
  *std::ranges::find(other_case, 'B') = 'b';
  ByteVector without_return = sound;
  std::erase(without_return, '\r');
  for (const ByteVector& damaged : {other_case, without_return}) {
    Wire wire;
    wire.request(sound).wait(kSecond).junk(damaged).request(sound, kSecond);
    EXPECT_EQ(run_line(wire, Adapter::usb_16ms).outline(), "request bad-checksum request");
  }
}

TEST(SerialTiming, ExactTimesGiveExactEdgesAndResponseTimes) {
  const Wire wire = known_line();
  const LineRun run = run_line(wire, Adapter::logic_analyzer);
  ASSERT_EQ(run.frames.size(), wire.intact.size());
  for (std::size_t index = 0; index < wire.intact.size(); ++index) {
    EXPECT_LE(std::abs(run.frames[index].frame.time - wire.intact[index].start), kMicrosecond);
    EXPECT_LE(std::abs(run.frames[index].frame.end - wire.intact[index].end), kMicrosecond);
  }
  EXPECT_LE(std::abs(run.frames[1].frame.response_time.value_or(0) - 12 * kMillisecond), 2 * kMicrosecond);
}

TEST(SerialTiming, TheSilencesAreFixedAbove19200Baud) {
  const LineFacts slow{.settings = LineSettings{.baud = 9600, .parity = 'E'}};
  EXPECT_EQ(slow.t35() / kMicrosecond, 4010);  // 3.5 × 11 bits
  const LineFacts fast{.settings = LineSettings{.baud = 38400}};
  EXPECT_EQ(fast.t15(), 750 * kMicrosecond);
  EXPECT_EQ(fast.t35(), 1750 * kMicrosecond);
}

TEST(SerialTiming, AGivenFrameGapCutsAFrameThatPausesForIt) {
  const ByteVector reply = answer(1, {1, 2, 3});
  Wire wire = known_line();
  wire.request(ask(1, 0, 3))
      .wait(9 * kMillisecond)
      .junk({reply.begin(), reply.begin() + 5})
      .wait(8 * kMillisecond)
      .junk({reply.begin() + 5, reply.end()});
  Rng rng(1);
  const auto reads = read_through(Adapter::logic_analyzer, wire, rng);
  EXPECT_EQ(run_line(reads, {.options = {.line = wire.line}}).sound().size(), 6U);
  EXPECT_EQ(run_line(reads, {.options = {.line = wire.line, .frame_gap = 9 * kMillisecond}}).sound().size(), 6U);
  EXPECT_EQ(run_line(reads, {.options = {.line = wire.line, .frame_gap = 7 * kMillisecond}}).sound().size(), 5U);
}

}  // namespace
}  // namespace bustap::sim
