// Function and exception codes, and their names (Modbus Application Protocol V1.1b3, sections 5 to 7).
#pragma once

#include <cstdint>
#include <string_view>

namespace bustap {

namespace function {
enum Code : std::uint8_t {
  read_coils = 0x01,
  read_discrete_inputs = 0x02,
  read_holding_registers = 0x03,
  read_input_registers = 0x04,
  write_coil = 0x05,
  write_register = 0x06,
  read_exception_status = 0x07,
  diagnostics = 0x08,
  get_event_counter = 0x0B,
  get_event_log = 0x0C,
  write_coils = 0x0F,
  write_registers = 0x10,
  report_server_id = 0x11,
  read_file_record = 0x14,
  write_file_record = 0x15,
  mask_write_register = 0x16,
  read_write_registers = 0x17,
  read_fifo_queue = 0x18,
  encapsulated = 0x2B,
  // Renac's. Other vendors use these numbers for other things.
  write_segments = 0x42,
  read_segments = 0x65,
};
}  // namespace function

inline constexpr std::uint8_t kExceptionBit = 0x80;
inline constexpr std::uint8_t kDeviceIdentification = 0x0E;  // the MEI type
inline constexpr std::uint8_t kBroadcastUnit = 0;

constexpr bool is_public_function(std::uint8_t code) {
  constexpr std::uint64_t kPublic = 0x1FEU | 3U << 0x0B | 7U << 0x0F | 0x1FU << 0x14 | std::uint64_t{1} << 0x2B;
  return code < 64 && (kPublic >> code & 1) != 0;
}

constexpr std::uint8_t without_exception_bit(std::uint8_t code) { return code & 0x7F; }

// Each is empty for a code that the specification does not define.
std::string_view function_name(std::uint8_t code);
std::string_view exception_name(std::uint8_t code);
std::string_view diagnostic_name(std::uint16_t sub_function);
std::string_view device_object_name(std::uint8_t object);

}  // namespace bustap
