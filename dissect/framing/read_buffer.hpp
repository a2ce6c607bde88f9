// The bytes of a serial stream that await a verdict, and what the times of their reads say about them.
#pragma once

#include <vector>

#include "dissect/framing/line_timing.hpp"

namespace bustap {

using Position = std::uint64_t;

// What the timestamps say about the place just before a byte.
enum class Edge : std::uint8_t {
  none,
  read_start,  // an adapter that hands over several bytes at a time began a new lot here
  silence,     // the line was quiet for about t3.5 or more, even allowing for the resolution
};

struct TimeSpan {
  Nanos start = 0;
  Nanos end = 0;
  Nanos longest_pause = 0;
  Nanos blur = 0;
};

class ReadBuffer {
 public:
  explicit ReadBuffer(const LineTiming& timing) : timing_(timing) {}

  const Read& append(Nanos time, Nanos interval, Bytes bytes);
  void discard_before(Position position);

  Position begin() const { return base_; }
  Position end() const { return base_ + bytes_.size(); }
  std::uint8_t at(Position position) const { return bytes_[static_cast<std::size_t>(position - base_)]; }
  Bytes from(Position position) const { return Bytes(bytes_).subspan(static_cast<std::size_t>(position - base_)); }
  Bytes between(Position first, Position last) const {
    return from(first).first(static_cast<std::size_t>(last - first));
  }

  // The reads that hold the bytes from `first` up to `last`.
  std::span<const Read> reads(Position first, Position last) const;

  Edge edge_at(Position position) const;

  // The first position after `first` that has a silence before it, or `last`.
  Position next_silence(Position first, Position last) const;

  // The longest that the line can be shown to have been quiet between two of these bytes.
  Nanos longest_silence(Position first, Position last) const;

  // The best estimate of when these bytes were on the wire.
  TimeSpan time_span(Position first, Position last) const;

 private:
  std::size_t read_index(Position position) const;
  Nanos proven_silence(const Read& read) const;
  bool starts_after_silence(const Read& read) const;

  const LineTiming& timing_;
  ByteVector bytes_;
  Position base_ = 0;
  std::vector<Read> reads_;
  mutable std::size_t last_index_ = 0;  // look-ups move forward in small steps
};

}  // namespace bustap
