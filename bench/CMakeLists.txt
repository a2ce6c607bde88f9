add_executable(bustap-framing-accuracy framing_accuracy.cpp)
target_link_libraries(bustap-framing-accuracy PRIVATE bustap_test_support)
