#include "virtual_usrp/model.h"

#include "util/error.h"
#include <math.h>
#include <string.h>

/* The fractional synthesizers of the SBX and UBX divide their reference by this. */
#define MODULUS 4095

// clang-format off
static const virtual_model MODELS[] = {
    {.key = "", .name = "virtual", .subdevs = "A:0 B:0", .clock_hz = 200e6,
     .freq = {70e6, 6e9, 0}, .gain = {{0, 76, 1}, {0, 89.75, 0.25}},
     .frame_bytes = 8176, .header_bytes = 16,
     .tune_ms = 0.5, .lo_step_hz = 2.384,
     .lo_leakage_db = -INFINITY, .dc_db = -INFINITY, .image_db = -INFINITY},
    {.key = "b210", .name = "B210", .subdevs = "A:A A:B",
     .freq = {70e6, 6e9, 0}, .gain = {{0, 76, 1}, {0, 89.75, 0.25}},
     .frame_bytes = 8176, .header_bytes = 16, .least_frame_bytes = 40,
     .transfer_us = 9, .control_us = 120, .poll_us = 12, .poll_waits = true,
     .hiccup_us = 100, .has_usb_thread = true,
     .tune_ms = 4, .lo_step_hz = 2.384,
     .lo_leakage_db = -50, .dc_db = -60, .image_db = -50, .has_ad9361 = true},
    {.key = "n210", .name = "N210r4", .subdevs = "A:0", .clock_hz = 100e6,
     .freq = {400e6, 4.4e9, 0}, .gain = {{0, 31.5, 0.5}, {0, 31.5, 0.5}},
     .framing = VIRTUAL_TRUSTS_SPP, .frame_bytes = 1472, .header_bytes = 20, .least_frame_bytes = 40,
     .transfer_us = 5, .control_us = 100, .poll_us = 12, .poll_waits = true, .hiccup_us = 100,
     .tune_ms = 0.5, .lo_step_hz = 25e6 / MODULUS,
     .lo_leakage_db = -30, .dc_db = -43, .image_db = -35},
    {.key = "x310", .name = "X310", .subdevs = "A:0 B:0", .clock_hz = 200e6,
     .freq = {10e6, 6e9, 0}, .gain = {{0, 31.5, 0.5}, {0, 31.5, 0.5}},
     .framing = VIRTUAL_FILLS_FRAME, .frame_bytes = 8000, .header_bytes = 16, .least_frame_bytes = 548,
     .transfer_us = 5, .control_us = 80, .poll_us = 1, .hiccup_us = 100,
     .tune_ms = 1, .lo_step_hz = 50e6 / MODULUS,
     .lo_leakage_db = -30, .dc_db = -43, .image_db = -35},
};
// clang-format on

const virtual_model *virtual_model_find(const char *key, gen2_error *error)
{
    for (size_t i = 0; i < GEN2_COUNT(MODELS); i++)
        if (!strcmp(key, MODELS[i].key))
            return &MODELS[i];
    gen2_error_set(error, GEN2_ERR_INPUT, "the model must be b210, n210 or x310, not \"%s\"", key);
    return NULL;
}
