bustap_library(capture PUBLIC bustap::base PRIVATE PkgConfig::PCAP Threads::Threads)
