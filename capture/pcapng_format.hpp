// The numbers of pcapng (draft-ietf-opsawg-pcapng) that its reader and its writer share.
#pragma once

#include <cstddef>
#include <cstdint>

namespace bustap::pcapng {

inline constexpr std::uint32_t kSectionHeader = 0x0A0D0D0A;
inline constexpr std::uint32_t kInterfaceDescription = 1;
inline constexpr std::uint32_t kObsoletePacket = 2;
inline constexpr std::uint32_t kSimplePacket = 3;
inline constexpr std::uint32_t kInterfaceStatistics = 5;
inline constexpr std::uint32_t kEnhancedPacket = 6;
inline constexpr std::uint32_t kByteOrderMagic = 0x1A2B3C4D;

inline constexpr std::uint16_t kOptionApplication = 4;
inline constexpr std::uint16_t kOptionName = 2;
inline constexpr std::uint16_t kOptionTimeResolution = 9;
inline constexpr std::uint16_t kOptionTimeOffset = 14;
inline constexpr std::uint16_t kOptionPacketDrops = 4;
inline constexpr std::uint16_t kOptionInterfaceDrops = 5;
inline constexpr std::uint16_t kOptionSystemDrops = 7;
inline constexpr std::uint16_t kOptionCustomText = 2988;
inline constexpr std::uint16_t kOptionCustomBytes = 2989;

inline constexpr std::size_t kBlockOverhead = 12;

constexpr std::size_t padded(std::size_t size) { return (size + 3) / 4 * 4; }

}  // namespace bustap::pcapng
