#include "dissect/modbus/functions.hpp"

#include <array>

namespace bustap {

std::string_view function_name(std::uint8_t code) {
  switch (code) {
    case function::read_coils: return "read coils";
    case function::read_discrete_inputs: return "read discrete";
    case function::read_holding_registers: return "read holding";
    case function::read_input_registers: return "read input";
    case function::write_coil: return "write coil";
    case function::write_register: return "write register";
    case function::read_exception_status: return "read exception status";
    case function::diagnostics: return "diagnostics";
    case function::get_event_counter: return "get event counter";
    case function::get_event_log: return "get event log";
    case function::write_coils: return "write coils";
    case function::write_registers: return "write holding";
    case function::report_server_id: return "report server id";
    case function::read_file_record: return "read file record";
    case function::write_file_record: return "write file record";
    case function::mask_write_register: return "mask write";
    case function::read_write_registers: return "read/write holding";
    case function::read_fifo_queue: return "read FIFO queue";
    case function::encapsulated: return "encapsulated interface";
    default: return {};
  }
}

std::string_view exception_name(std::uint8_t code) {
  switch (code) {
    case 0x01: return "illegal function";
    case 0x02: return "illegal data address";
    case 0x03: return "illegal data value";
    case 0x04: return "server device failure";
    case 0x05: return "acknowledge";
    case 0x06: return "server device busy";
    case 0x07: return "negative acknowledge";  // from the earlier Modicon reference, and still sent
    case 0x08: return "memory parity error";
    case 0x0A: return "gateway path unavailable";
    case 0x0B: return "gateway target device failed to respond";
    default: return {};
  }
}

std::string_view diagnostic_name(std::uint16_t sub_function) {
  switch (sub_function) {
    case 0x00: return "return query data";
    case 0x01: return "restart communications";
    case 0x02: return "return diagnostic register";
    case 0x03: return "change ASCII input delimiter";
    case 0x04: return "force listen only mode";
    case 0x0A: return "clear counters";
    case 0x0B: return "bus message count";
    case 0x0C: return "bus communication error count";
    case 0x0D: return "bus exception error count";
    case 0x0E: return "server message count";
    case 0x0F: return "server no response count";
    case 0x10: return "server NAK count";
    case 0x11: return "server busy count";
    case 0x12: return "bus character overrun count";
    case 0x14: return "clear overrun counter";
    default: return {};
  }
}

std::string_view device_object_name(std::uint8_t object) {
  static constexpr std::array<std::string_view, 7> kNames{
      "vendor_name", "product_code", "revision", "vendor_url", "product_name", "model_name", "application_name"};
  return object < kNames.size() ? kNames[object] : std::string_view{};
}

}  // namespace bustap
