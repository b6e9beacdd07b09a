/* SoapySDR's C API, loaded on demand. */
#ifndef GEN2_RADIO_SOAPY_API_H
#define GEN2_RADIO_SOAPY_API_H

#include <SoapySDR/Device.h>
#include <SoapySDR/Modules.h>
#include <gen2/base.h>

// clang-format off
#define GEN2_SOAPY_DEVICE_FUNCTIONS(F)                                                             \
    F(lastError) F(makeStrArgs) F(unmake) F(getDriverKey) F(getHardwareKey)                        \
    F(getSampleRateRange) F(setSampleRate) F(getSampleRate)                                        \
    F(getFrequencyRange) F(setFrequency) F(getFrequency)                                           \
    F(getGainRange) F(setGain) F(getGain) F(hasGainMode) F(setGainMode)                            \
    F(hasDCOffsetMode) F(setDCOffsetMode)                                                          \
    F(setupStream) F(activateStream) F(readStream) F(deactivateStream) F(closeStream)
#define GEN2_SOAPY_OTHER_FUNCTIONS(F) F(loadModule) F(errToStr) F(free)
// clang-format on

/* Each member is the function of that name with the prefix SoapySDRDevice_ or SoapySDR_. */
typedef struct gen2_soapy_api {
#define GEN2_SOAPY_DEVICE_MEMBER(name) __typeof__(SoapySDRDevice_##name) *(name);
#define GEN2_SOAPY_OTHER_MEMBER(name) __typeof__(SoapySDR_##name) *(name);
    GEN2_SOAPY_DEVICE_FUNCTIONS(GEN2_SOAPY_DEVICE_MEMBER)
    GEN2_SOAPY_OTHER_FUNCTIONS(GEN2_SOAPY_OTHER_MEMBER)
#undef GEN2_SOAPY_DEVICE_MEMBER
#undef GEN2_SOAPY_OTHER_MEMBER
} gen2_soapy_api;

/* If GEN2_SOAPY_MODULE names a module, SoapySDR loads that one and none of the system's. */
gen2_status gen2_soapy_api_load(gen2_soapy_api *soapy, gen2_error *error);

/* Reports the call that just failed as "cannot ACTION: SoapySDR's reason". */
gen2_status gen2_soapy_fail(const gen2_soapy_api *soapy, const char *action, gen2_error *error);

#endif
