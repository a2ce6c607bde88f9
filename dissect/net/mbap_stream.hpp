// Cuts one direction of a Modbus TCP or UDP conversation into ADUs, and finds its way back after a broken one.
#pragma once

#include "dissect/modbus/pdu.hpp"

namespace bustap {

inline constexpr std::size_t kMbapHeader = 7;

// The length of the ADU that starts here if its header is whole and possible, else 0.
std::size_t mbap_length(Bytes bytes);

class MbapStream {
 public:
  // Every frame starts as a copy of `blank`, which has the bus, link, protocol and kind.
  MbapStream(const Frame& blank, FrameSink& sink) : blank_(blank), usual_kind_(blank.kind), sink_(sink) {}

  void feed(Nanos time, Bytes bytes, bool follows_missed_data);

  // Gives out what is left over. `cut` says that the capture is to blame for it, and for a ragged start after it.
  void flush(bool cut);

  // Bytes that are no ADU are held, since the next header may have begun among them, until the peer speaks.
  void end_debris() {
    if (holds_debris_) flush(after_cut_);
  }

  // While nothing travels the other way, this stream may be a mirror that carries both requests and replies.
  void set_alone(bool alone) { alone_ = alone; }

 private:
  struct Verdict {
    enum class Type : std::uint8_t { adu, broken, debris, wait } type;
    std::size_t length = 0;
  };

  std::size_t consume(Bytes bytes);
  Verdict judge(Bytes bytes);
  Verdict judge_length_conflict(Bytes bytes, std::size_t by_header, std::size_t by_grammar);
  Verdict broken(Bytes bytes);
  Kind kind_in_mirror(Bytes bytes);
  bool starts_sound_adu(Bytes bytes, Kind kind);
  bool abandons_pending(Nanos time, Bytes bytes);
  void emit(Bytes bytes, Status status);

  Frame blank_;
  Kind usual_kind_;
  FrameSink& sink_;
  ByteVector pending_;
  Pdu scratch_;
  bool in_step_ = true;
  bool after_cut_ = false;
  bool holds_debris_ = false;
  bool alone_ = false;
  bool two_way_ = false;
  std::optional<std::uint16_t> last_request_id_;
};

}  // namespace bustap
