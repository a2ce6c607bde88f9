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
  MbapStream(const Frame& blank, FrameSink& sink) : blank_(blank), sink_(sink) {}

  void feed(Nanos time, Bytes bytes, bool follows_missed_data);

  // Gives out what is left over. `cut` says that the capture is to blame for it, and for a ragged start after it.
  void flush(bool cut);

 private:
  struct Verdict {
    enum class Type : std::uint8_t { adu, broken, wait } type;
    std::size_t length = 0;
  };

  std::size_t consume(Bytes bytes);
  Verdict judge(Bytes bytes);
  Verdict judge_length_conflict(Bytes bytes, std::size_t by_header, std::size_t by_grammar);
  Verdict broken(Bytes bytes);
  bool starts_sound_adu(Bytes bytes);
  bool abandons_pending(Bytes bytes);
  void emit(Bytes bytes, Status status);

  Frame blank_;
  FrameSink& sink_;
  ByteVector pending_;
  Pdu scratch_;
  bool in_step_ = true;
  bool after_cut_ = false;
};

}  // namespace bustap
