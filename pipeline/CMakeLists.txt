bustap_library(pipeline PUBLIC bustap::capture bustap::dissect PRIVATE bustap::maps PkgConfig::TOML)
