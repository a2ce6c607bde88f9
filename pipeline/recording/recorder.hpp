// Makes the packets of a recording. Wireshark gets a packet for each frame, and bustap gets every read back.
#pragma once

#include <deque>

#include "capture/recording_format.hpp"
#include "dissect/frame.hpp"
#include "pipeline/recording/recording_files.hpp"

namespace bustap {

class Recorder {
 public:
  explicit Recorder(RecordingFiles& files) : files_(files) {}

  // Each record before the engine gets it, and each frame that comes of them.
  void on_record(const Record& record);
  void on_frame(const Frame& frame);

 private:
  struct PendingEvent {
    std::uint64_t position = 0;
    LineEvent event;
  };
  struct Stream {
    std::uint64_t read = 0;
    std::uint64_t written = 0;
    std::deque<PendingEvent> events;
  };
  struct ChannelState {
    const Channel* channel = nullptr;
    bool writes_frames = false;  // else its packets are written as they come
    std::array<Stream, 2> sides;
  };

  void write_event(const Record& record);
  void write_serial_frame(const Frame& frame, ChannelState& state);
  void begin_item(const Channel& channel, Nanos time);

  RecordingFiles& files_;
  std::vector<ChannelState> channels_;
  RecordedItem item_;
  PacketNotes notes_;
};

}  // namespace bustap
