// Listing the interfaces of a made-up /sys and /dev, laid out as Linux does.
#include "capture/live/interfaces.hpp"

#include <gmock/gmock.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

namespace bustap {
namespace {

namespace fs = std::filesystem;

class Interfaces : public testing::Test {
 protected:
  void TearDown() override { fs::remove_all(root_); }

  void put(const std::string& path, const std::string& text) const {
    fs::create_directories((root_ / path).parent_path());
    std::ofstream(root_ / path) << text << '\n';
  }

  void link(const std::string& path, const std::string& target) const {
    fs::create_directories((root_ / path).parent_path());
    if (!fs::exists(root_ / target)) fs::create_directories(root_ / target);
    fs::create_symlink(root_ / target, root_ / path);
  }

  std::vector<InterfaceInfo> list() const { return list_interfaces(root_.string()); }

  std::vector<std::string> sources() const {
    std::vector<std::string> names;
    for (const InterfaceInfo& interface : list()) names.push_back(interface.source);
    return names;
  }

 private:
  fs::path root_ = fs::path(testing::TempDir()) / ("bustap-interfaces-" + std::to_string(getpid()));
};

TEST_F(Interfaces, AUsbAdapterHasItsNamesItsTimerAndItsStablePath) {
  const std::string usb = "sys/devices/usb1/1-2/";
  put(usb + "idVendor", "0403");
  put(usb + "idProduct", "6001");
  put(usb + "manufacturer", "FTDI");
  put(usb + "product", "FT232R USB UART");
  put(usb + "1-2:1.0/ttyUSB0/latency_timer", "16");
  link(usb + "1-2:1.0/ttyUSB0/driver", "sys/bus/usb-serial/drivers/ftdi_sio");
  link("sys/class/tty/ttyUSB0/device", usb + "1-2:1.0/ttyUSB0");
  put("dev/ttyUSB0", "");
  link("dev/serial/by-id/usb-FTDI-if00-port0", "dev/ttyUSB0");
  EXPECT_THAT(list(), testing::ElementsAre(testing::FieldsAre(
                          "serial:/dev/ttyUSB0", "serial:/dev/serial/by-id/usb-FTDI-if00-port0",
                          "FTDI FT232R USB UART (USB 0403:6001), driver ftdi_sio", "latency timer 16 ms")));
}

TEST_F(Interfaces, ConsolesAndPortsWithoutHardwareAreLeftOutAndTheRestAreInOrderOfNumber) {
  for (const std::string name : {"ttyUSB10", "ttyUSB2", "ttyS0", "ttyS1"})
    link("sys/class/tty/" + name + "/device", "sys/devices/" + name);
  put("sys/class/tty/ttyS0/type", "4");  // PORT_16550A
  put("sys/class/tty/ttyS1/type", "0");  // PORT_UNKNOWN
  put("sys/class/tty/tty1/dev", "4:1");
  EXPECT_THAT(sources(), testing::ElementsAre("serial:/dev/ttyS0", "serial:/dev/ttyUSB2", "serial:/dev/ttyUSB10"));
}

TEST_F(Interfaces, CanIsToldFromEthernetByItsHardwareType) {
  put("sys/class/net/made-up0/type", "1");
  put("sys/class/net/made-up0/flags", "0x1003");
  put("sys/class/net/made-up1/type", "280");
  put("sys/class/net/made-up1/flags", "0x80");
  EXPECT_THAT(list(), testing::ElementsAre(testing::FieldsAre("can:made-up1", "", "", "down"),
                                           testing::FieldsAre("net:made-up0", "", "", "up")));
}

}  // namespace
}  // namespace bustap
