#include "pipeline/maps/csv_words.hpp"

#include "base/text.hpp"
#include "pipeline/maps/csv_cells.hpp"
#include "pipeline/maps/csv_numbers.hpp"
#include "pipeline/maps/type_names.hpp"

namespace bustap {
namespace {

struct TypeWords {
  std::string_view words;
  ListedType type;
};

constexpr ValueType kUnsigned = ValueType::unsigned_int;
constexpr ValueType kSigned = ValueType::signed_int;

// Widths are those of IEC 61131-3 and of C on 32-bit controllers.
constexpr auto kTypeWords = std::to_array<TypeWords>({
    {"u uint unsigned unsignedint unsignedinteger intu ui bitfield bitmap bitmask bits flags enum", {kUnsigned}},
    {"i s int signed integer signedint signedinteger ints ganzzahl", {kSigned}},
    {"byte usint uchar unsignedchar", {kUnsigned, 1}},
    {"sbyte signedchar", {kSigned, 1}},
    {"word wort ushort uword unsignedshort unsignedshortint unsignedword", {kUnsigned, 2}},
    {"short sword signedshort shortint signedword sunssf", {kSigned, 2}},
    {"dword doubleword doppelwort udint ulong unsignedlong unsignedlongint", {kUnsigned, 4}},
    {"dint long slong signedlong longint", {kSigned, 4}},
    {"qword lword ulint ulonglong unsignedlonglong", {kUnsigned, 8}},
    {"lint longlong signedlonglong", {kSigned, 8}},
    {"f fp float real single floatingpoint ieee754 ieee754float floatieee754 ieeefloat gleitkomma fliesskomma",
     {ValueType::real, 0, 4}},
    {"double lreal", {ValueType::real, 8}},
    {"bcd", {ValueType::bcd}},
    {"hex", {kUnsigned}},
    {"unixtime", {ValueType::unix_time, 4}},
    {"bool boolean bit coil", {kUnsigned, 0, 2, true}},
    {"string str ascii asciistring char chars text utf8 zeichenkette", {ValueType::string, 0, 0}},
});

// Where the width may follow the word, or stand inside it: UINT16, INT16U, "16-bit unsigned".
constexpr std::string_view kWidthOnlyUnsigned = "acc word dword";

struct OrderWords {
  std::string_view words;
  ByteOrder order;
};

constexpr auto kOrderWords = std::to_array<OrderWords>({
    {"abcdefgh abcd 1234 ab bigendian big be motorola msbfirst msb mswfirst msw highwordfirst highbytefirst highfirst "
     "highlow hilo hl normal",
     ByteOrder::abcd},
    {"ghefcdab cdab 3412 wordswapped wordswap swapwords lowwordfirst lswfirst lsw", ByteOrder::cdab},
    {"badcfehg badc 2143 ba byteswapped byteswap swapbytes", ByteOrder::badc},
    {"hgfedcba dcba 4321", ByteOrder::dcba},
});
constexpr std::string_view kLittleEndian =
    "littleendian little le intel lsbfirst lsb lowbytefirst lowfirst lowhigh lohi lh";

std::optional<ListedType> type_named(std::string_view key) {
  for (const TypeWords& known : kTypeWords) {
    if (is_among(key, known.words)) return known.type;
  }
  return std::nullopt;
}

std::optional<ListedType> type_with_number(std::string key) {
  const std::size_t start = key.find_first_of("0123456789");
  if (start == std::string::npos) return std::nullopt;
  const std::size_t end = std::min(key.find_first_not_of("0123456789", start), key.size());
  const auto number = static_cast<std::size_t>(parse_integer(key.substr(start, end - start)).value_or(0));
  key.erase(start, end - start);
  if (key.compare(start, 3, "bit") == 0) key.erase(start, key.compare(start, 4, "bits") == 0 ? 4 : 3);
  if (key.size() > 1 && start + 1 == key.size() && key.back() == 't') key.pop_back();  // uint16_t
  auto type = key == "sint" ? ListedType{kSigned} : type_named(is_among(key, kWidthOnlyUnsigned) ? "u" : key);
  if (!type || number == 0 || type->boolean) return std::nullopt;
  const bool text = type->type == ValueType::string;
  if (!text && (number % 8 != 0 || number > 64 || (type->size != 0 && type->size != number / 8))) return std::nullopt;
  type->size = text ? number : number / 8;
  return type;
}

std::optional<ListedType> type_without_order(const std::string& key) {
  if (const auto type = type_named(key)) return type;
  const auto* own = std::ranges::find(kTypeNames, key, &TypeName::name);
  if (own != kTypeNames.end() && own->size != 0) return ListedType{.type = own->type, .size = own->size};
  return type_with_number(key);
}

}  // namespace

std::optional<ListedType> parse_type_word(std::string_view cell) {
  constexpr std::size_t kLongestType = 60;
  if (cell.size() > kLongestType) return std::nullopt;
  const std::string key = keyword(cell);
  // UINT16[8] is an array, where STRING[8] is a length.
  const bool bracketed = cell.find('[') != std::string_view::npos;
  for (std::size_t end = key.size(); end > 0; --end) {
    auto type = type_without_order(key.substr(0, end));
    if (!type || (bracketed && type->type != ValueType::string)) continue;
    type->order = parse_order_word(key.substr(end), false);
    if (type->order || end == key.size()) return type;
  }
  return std::nullopt;
}

std::optional<Access> parse_access_word(std::string_view cell) {
  const std::string key = keyword(cell);
  if (is_among(key, "r ro rd read readonly onlyread l lesen lesend nurlesen")) return Access::read;
  if (is_among(key, "w wo write writeonly s schreiben schreibend nurschreiben")) return Access::write;
  if (is_among(key, "rw wr rdwr readwrite readandwrite writeread ls lesenschreiben lesenundschreiben lesendschreibend"))
    return Access::read_write;
  return std::nullopt;
}

std::optional<ByteOrder> parse_order_word(std::string_view cell, bool of_words) {
  const std::string key = keyword(cell);
  for (const OrderWords& known : kOrderWords) {
    if (is_among(key, known.words)) return known.order;
  }
  if (is_among(key, kLittleEndian)) return of_words ? ByteOrder::cdab : ByteOrder::dcba;
  if (of_words && is_among(key, "swapped swap")) return ByteOrder::cdab;
  return std::nullopt;
}

TableSet parse_table_word(std::string_view cell) {
  constexpr std::array<std::string_view, kTables.size()> kWords{
      "coil coils co c 0x 0xxxx spule", "discrete discretes di 1x 1xxxx inputstatus",
      "input inputs ir i 3x 3xxxx inputreg", "holding hold hr h 4x 4xxxx holdingreg"};
  const std::string key = keyword(cell);
  if (is_among(key, "holdinginput inputholding")) return register_tables();
  for (const Table table : kTables) {
    if (is_among(key, kWords[index_of(table)])) return only(table);
  }
  return tables_in_heading(cell);
}

TableSet parse_function_codes(std::string_view cell) {
  TableSet tables;
  const std::string words = snake_case(cell);
  for (std::string_view word : split(words, '_')) {
    if (word.starts_with("fc")) word.remove_prefix(2);
    if (word.empty() || is_among(word, "r w read write or and")) continue;
    // 10 and 17 are 16 and 23 in hex; as decimal codes they would address no table.
    switch (parse_marked_hex(word).value_or(word == "0f" ? 15 : parse_integer(word).value_or(0))) {
      case 1:
      case 5:
      case 15: tables |= only(Table::coil); break;
      case 2: tables |= only(Table::discrete); break;
      case 4: tables |= only(Table::input); break;
      case 3:
      case 6:
      case 10:
      case 16:
      case 17:
      case 22:
      case 23: tables |= only(Table::holding); break;
      default: return tables_in_heading(cell);
    }
  }
  return tables;
}

// "Input" alone may head the values of a device's mains input, so a heading must name the table in full.
TableSet tables_in_heading(std::string_view heading) {
  const std::string key = keyword(heading);
  const auto has = [&](std::string_view part) { return key.find(part) != std::string::npos; };
  TableSet tables;
  if (has("holdingregister") || has("halteregister")) tables |= only(Table::holding);
  if (has("inputregister") || has("eingangsregister")) tables |= only(Table::input);
  if (has("holdingandinput") || has("inputandholding") || has("holdinginputreg") || has("inputholdingreg"))
    tables |= register_tables();
  if (has("discreteinput")) tables |= only(Table::discrete);
  if (key.starts_with("coils") || has("readcoil") || has("coilregister")) tables |= only(Table::coil);
  return tables;
}

bool is_reserved_word(std::string_view cell) {
  const std::string key = keyword(cell);
  return is_among(key.substr(0, key.find_last_not_of("0123456789") + 1),
                  "reserved reserve rsvd unused notused spare reservedforfutureuse reserviert frei unbenutzt "
                  "nichtbelegt nichtverwendet") ||
         is_among(cell, "保留 预留");
}

}  // namespace bustap
