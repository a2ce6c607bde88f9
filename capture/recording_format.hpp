// What a bustap recording adds to pcapng, in custom options. docs/recordings.md defines it.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "base/error.hpp"
#include "capture/record.hpp"

namespace bustap {

inline constexpr int kRecordingVersion = 1;

// The number that RFC 5612 sets aside for examples, since the project has none. The word "bustap" marks what is ours.
inline constexpr std::uint32_t kEnterpriseNumber = 32473;

// "bustap 1 line=9600,8N1", for an interface.
std::string describe_channel(const Channel& channel);

// Fills in the channel. False if the text is not ours; an error if it is of a newer version.
Result<bool> read_channel_description(std::string_view text, Channel& channel);

// Something that happened after `offset` of a packet's wire bytes: a read ended, or an error or a loss was noticed.
struct LineEvent {
  RecordType type = RecordType::serial_read;
  std::size_t offset = 0;
  Nanos time = 0;
  std::uint64_t count = 0;
};

struct PacketNotes {
  std::uint8_t side = 0;
  Bytes wire;
  std::vector<LineEvent> events;
  std::optional<Nanos> open_read;  // the time of the read that goes on in the next packet
};

void encode_notes(const PacketNotes& notes, Nanos packet_time, ByteVector& out);

// False if they are damaged, or not ours.
bool decode_notes(Bytes encoded, Nanos packet_time, PacketNotes& notes);

// Turns the packets of a serial line back into the reads that they were made from.
class LineReplay {
 public:
  struct OwnedRecord {
    Record record;
    ByteVector bytes;
  };

  void add(const PacketNotes& notes, const Channel& channel, Nanos packet_time, std::vector<OwnedRecord>& records);

  // Gives the bytes of a read whose end was cut off.
  void flush(const Channel& channel, std::vector<OwnedRecord>& records);

 private:
  struct OpenRead {
    ByteVector bytes;
    Nanos time = 0;
  };

  void flush_side(std::uint8_t side, const Channel& channel, std::vector<OwnedRecord>& records);

  std::array<OpenRead, 2> open_;  // by side
};

}  // namespace bustap
