#include "support/virtual_usrp.h"

#include <sched.h>
#include <stdio.h>

gen2_radio *open_virtual_usrp(const char *arguments, gen2_radio_config config, gen2_error *error)
{
    static bool isolated;
    if (!isolated && unshare(CLONE_NEWNET) != 0)
        unshare(CLONE_NEWUSER | CLONE_NEWNET);
    isolated = true;
    char device[4096];
    snprintf(device, sizeof device, "uhd:type=virt,%s", arguments);
    config.device = device;
    config.rate_hz = config.rate_hz ? config.rate_hz : 2e6;
    config.freq_hz = config.freq_hz ? config.freq_hz : 915e6;
    return gen2_radio_open(&config, error);
}
