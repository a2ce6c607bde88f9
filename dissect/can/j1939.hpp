// The parts of a 29-bit identifier as SAE J1939-21 divides it.
#pragma once

#include <cstdint>
#include <optional>

namespace bustap {

struct J1939Id {
  static constexpr std::uint8_t kGlobal = 0xFF;

  std::uint8_t priority = 0;
  std::uint32_t pgn = 0;
  std::uint8_t source = 0;
  std::optional<std::uint8_t> destination;  // PDU formats from 240 on have none

  static constexpr bool is_addressed(std::uint32_t pgn) { return (pgn >> 8 & 0xFF) < 240; }

  static constexpr J1939Id of(std::uint32_t id) {
    J1939Id parts{.priority = static_cast<std::uint8_t>(id >> 26 & 7),
                  .pgn = id >> 8 & 0x3FFFF,
                  .source = static_cast<std::uint8_t>(id)};
    if (is_addressed(parts.pgn)) {
      parts.destination = static_cast<std::uint8_t>(parts.pgn);
      parts.pgn &= 0x3FF00;
    }
    return parts;
  }

  constexpr std::uint32_t id() const {
    const std::uint32_t group = is_addressed(pgn) ? (pgn & 0x3FF00) | destination.value_or(kGlobal) : pgn & 0x3FFFF;
    return std::uint32_t{priority} << 26 | group << 8 | source;
  }
};

}  // namespace bustap
