// What a DBC file says, in its own terms, and how it is parsed.
#pragma once

#include <map>

#include "pipeline/maps/map_text.hpp"

namespace bustap {

using RawRanges = std::vector<std::pair<std::int64_t, std::int64_t>>;

// By name. Only the attributes that have a meaning here are kept.
using DbcAttributes = std::map<std::string, std::string, std::less<>>;

inline constexpr std::uint32_t kDbcExtendedFlag = 0x80000000;

struct DbcSignal {
  std::string name;
  std::size_t line = 0;
  unsigned start_bit = 0;
  unsigned length = 8;
  bool big_endian = false;
  ValueType type = ValueType::unsigned_int;
  Scaling scaling;
  std::optional<std::pair<double, double>> range;
  std::string unit;
  std::shared_ptr<const Labels> labels;
  std::string comment;

  bool is_multiplexer = false;
  RawRanges selected_by;                   // the values of its multiplexer; empty if it is always there
  std::optional<std::size_t> multiplexer;  // among the message's signals; a file may leave it unsaid
};

struct DbcMessage {
  std::string name;
  std::size_t line = 0;
  std::uint32_t id = 0;
  bool extended = false;
  std::size_t length = 8;
  std::string comment;
  DbcAttributes attributes;
  std::vector<DbcSignal> signals;
};

struct DbcFile {
  std::string comment;
  DbcAttributes attributes;
  DbcAttributes defaults;
  std::map<std::string, std::vector<std::string>, std::less<>> choices;  // of the attributes that are enumerations
  std::vector<DbcMessage> messages;
};

// Passes on the first warnings about a file, and counts the rest.
class DbcWarnings {
 public:
  static constexpr std::size_t kMaxShown = 20;

  DbcWarnings(std::string origin, Warn warn) : origin_(std::move(origin)), warn_(std::move(warn)) {}

  void add(std::string_view message) {
    if (++count_ <= kMaxShown) warn_(fmt::format("{}: {}", origin_, message));
  }
  void add(std::size_t line, std::string_view message) {
    if (++count_ <= kMaxShown) warn_(fmt::format("{}:{}: {}", origin_, line, message));
  }
  void finish() const {
    if (count_ > kMaxShown) warn_(fmt::format("{}: and {} more like these", origin_, count_ - kMaxShown));
  }

 private:
  std::string origin_;
  Warn warn_;
  std::size_t count_ = 0;
};

// Fails only at a limit. Whatever else cannot be used is left out with a warning.
Result<DbcFile> parse_dbc(const MapText& file, DbcWarnings& warnings);

}  // namespace bustap
