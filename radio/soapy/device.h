/* Opens a SoapySDR receiver and sets it up, within the limits that it states. */
#ifndef GEN2_RADIO_SOAPY_DEVICE_H
#define GEN2_RADIO_SOAPY_DEVICE_H

#include "radio/driver.h"
#include "radio/soapy/api.h"

/* What it takes goes into the radio's status. */
typedef struct gen2_soapy_device {
    gen2_radio radio;
    gen2_soapy_api api;
    SoapySDRDevice *handle;
} gen2_soapy_device;

/* Close it even if this fails. A rate that it lacks becomes the next higher, or its highest. */
gen2_status gen2_soapy_device_open(gen2_soapy_device *device, const gen2_radio_config *config,
                                   const char *arguments, gen2_error *error);
void gen2_soapy_device_close(gen2_soapy_device *device);

gen2_status gen2_soapy_device_tune(gen2_soapy_device *device, double freq_hz, gen2_error *error);
gen2_status gen2_soapy_device_set_gain(gen2_soapy_device *device, double gain_db,
                                       gen2_error *error);

#endif
