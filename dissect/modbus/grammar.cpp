// How long each function's PDUs are, from their first bytes.
#include "dissect/modbus/pdu.hpp"

namespace bustap {
namespace {

// A PDU whose byte count stands at `count_at`.
std::size_t counted(Bytes head, std::size_t count_at) {
  return count_at + 1 + (count_at < head.size() ? head[count_at] : 0U);
}

// A PDU with a number of items at `count_at`, each a header that ends in a byte count, and that many bytes.
std::size_t listed(Bytes head, std::size_t count_at, std::size_t header) {
  std::size_t length = count_at + 1;
  for (std::size_t item = 0; length <= head.size() && item < head[count_at]; ++item) {
    length = counted(head, length + header - 1);
    if (length > 2 * kMaxPduLength) return 0;
  }
  return length;
}

std::size_t segment_ranges(Bytes head) { return 2 + (head.size() > 1 ? head[1] * 4U : 0U); }

std::size_t request_length(Bytes head) {
  using namespace function;
  switch (head[0]) {
    case read_coils:
    case read_discrete_inputs:
    case read_holding_registers:
    case read_input_registers:
    case write_coil:
    case write_register:
    case diagnostics: return 5;
    case read_exception_status:
    case get_event_counter:
    case get_event_log:
    case report_server_id: return 1;
    case write_coils:
    case write_registers: return counted(head, 5);
    case read_file_record:
    case write_file_record: return counted(head, 1);
    case mask_write_register: return 7;
    case read_write_registers: return counted(head, 9);
    case read_fifo_queue: return 3;
    case encapsulated: return head.size() < 2 || head[1] == kDeviceIdentification ? 4 : 0;
    case write_segments: return listed(head, 1, 5);
    case read_segments: return segment_ranges(head);
    default: return 0;
  }
}

std::size_t response_length(Bytes head) {
  using namespace function;
  switch (head[0]) {
    case read_coils:
    case read_discrete_inputs:
    case read_holding_registers:
    case read_input_registers:
    case get_event_log:
    case report_server_id:
    case read_file_record:
    case write_file_record:
    case read_write_registers: return counted(head, 1);
    case write_coil:
    case write_register:
    case diagnostics:
    case get_event_counter:
    case write_coils:
    case write_registers: return 5;
    case read_exception_status: return 2;
    case mask_write_register: return 7;
    case read_fifo_queue: return head.size() > 1 && head[1] != 0 ? 0 : counted(head, 2);
    case encapsulated: return head.size() < 2 || head[1] == kDeviceIdentification ? listed(head, 6, 2) : 0;
    case write_segments: return segment_ranges(head);
    case read_segments: return listed(head, 1, 3);
    default: return head[0] > kExceptionBit ? 2 : 0;
  }
}

}  // namespace

std::size_t grammar_length(Kind kind, Bytes head) {
  if (head.empty()) return 1;
  return kind == Kind::request ? request_length(head) : response_length(head);
}

}  // namespace bustap
